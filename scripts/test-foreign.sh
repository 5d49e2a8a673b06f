#!/usr/bin/env bash
# Installs the arm64 or armhf package from dist/ with apt, in a Debian tree of that architecture
# under qemu-user, runs it on the simulator, and purges it.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/debian-roots.sh
start "$@"

# The oldest Pi's core for each, so that an instruction which it lacks fails here. QEMU's own choice
# has pointer authentication, which makes trixie's programs ten times slower.
case "$*" in
arm64) emulator=aarch64 cpu=cortex-a53 ;;
armhf) emulator=arm cpu=cortex-a7 ;;
*) fail "give one of: arm64, armhf" 2 ;;
esac
readonly ARCHITECTURE=$1 ROOT=$scratch/root TEST_NEEDS="python3-numpy, python3-pytest"
export QEMU_CPU=$cpu
enter=(scripts/with-emulator.sh "$emulator")

make_system() {
    fresh_root "$1" "$ARCHITECTURE"
    install_stand_ins "$1"
    apt_inside "$1" install systemd-standalone-sysusers
}

scripts/apt-install.sh qemu-user-static
package=$(built_package "$ARCHITECTURE")
cached "user-$ARCHITECTURE" make_system
apt_inside "$CACHE/user-$ARCHITECTURE" update
apt_inside "$CACHE/user-$ARCHITECTURE" satisfy "$(dpkg-deb --field "$package" Depends)" "$TEST_NEEDS"
cp --archive "$CACHE/user-$ARCHITECTURE" "$ROOT"
mkdir "$ROOT/checkout"
cp --parents --recursive "$package" scripts/try_installed.py tests/rig tests/support.py "$ROOT/checkout"
apt_inside "$ROOT" install "/checkout/$package"
inside "$ROOT" python3 /checkout/scripts/try_installed.py --no-rig --no-checkout \
    -- /usr/bin/python3 -I
apt_inside "$ROOT" purge ledpanel
[ ! -e "$ROOT/usr/lib/python3/dist-packages/ledpanel" ] || fail "purging left files behind"
echo "$package installs, runs and goes again"
