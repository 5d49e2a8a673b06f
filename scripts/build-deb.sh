#!/usr/bin/env bash
# Builds the work tree into dist/ledpanel_*.deb, in a tree of Debian trixie, and runs lintian.
# Name architectures, or get this machine's, arm64 and armhf.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/debian-roots.sh
start "$@"

readonly BUILDER=$CACHE/builder SOURCE=/build/ledpanel

copy_source() {
    rm -rf "${BUILDER:?}"/build/ledpanel*
    mkdir -p $BUILDER$SOURCE
    # Cargo goes by the files' times, and its folder outlives any one checkout.
    tar --create --exclude=__pycache__ --exclude='*.so' \
        Cargo.lock Cargo.toml LICENSE README.md debian docs examples python rust tests/rig/README.md |
        tar --extract --touch --no-same-owner --no-same-permissions --directory $BUILDER$SOURCE
    # apt may pass over a package of the version that it has, so each build gets a later one.
    sed -i "1s/)/+$(date --utc +%Y%m%d%H%M%S))/" $BUILDER$SOURCE/debian/changelog
}

build() {
    local architecture=$1 package
    # Left to itself, build-dep takes the newer rustc-web, and no cross compiler.
    local compilers=(cargo rustc "libstd-rust-dev:$architecture")
    [ "$architecture" = "$NATIVE" ] || compilers+=("crossbuild-essential-$architecture")
    echo "Building for $architecture"
    apt_inside $BUILDER install "${compilers[@]}"
    apt_inside $BUILDER build-dep --host-architecture "$architecture" $SOURCE
    quietly inside $BUILDER env --chdir=$SOURCE CARGO_TARGET_DIR=/build/cargo \
        dpkg-buildpackage --build=binary --no-sign --host-arch "$architecture"
    package=$(basename "$BUILDER"/build/ledpanel_*_"$architecture".deb)
    inside $BUILDER lintian --allow-root --fail-on error "/build/$package"
    rm -f dist/ledpanel_*_"$architecture".deb
    install -m 644 "$BUILDER/build/$package" dist/
    chown --reference=. dist "dist/$package"
    echo "Built dist/$package"
}

# shellcheck disable=SC2046
[ $# -gt 0 ] || set -- $(printf '%s\n' "$NATIVE" arm64 armhf | sort -u)
for architecture; do
    [[ $architecture =~ ^(amd64|arm64|armhf)$ ]] ||
        fail "'$architecture' is not one of: amd64, arm64, armhf" 2
done

exec 9>$CACHE/builder.lock
flock 9
cached builder fresh_root
for architecture; do
    inside $BUILDER dpkg --add-architecture "$architecture"
done
apt_inside $BUILDER update
apt_inside $BUILDER install lintian
copy_source
mkdir -p dist
for architecture; do
    build "$architecture"
done
