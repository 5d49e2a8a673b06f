# shellcheck shell=bash
# Sourced by the scripts that build and test the package: cached trees of Debian, and a way in.

readonly SUITE=trixie
# The trees belong to root, so they stay out of the checkout. Deleting this folder is harmless.
readonly CACHE=/var/cache/ledpanel-build
# What `inside` goes through, for a tree of another architecture.
enter=()

fail() {
    echo "$0: $1" >&2
    exit "${2:-1}"
}

# start ARGUMENT...: the script's own, for running it again as root. Makes $scratch.
start() {
    command -v dpkg >/dev/null || fail "this needs Debian; a virtual machine will do" 2
    [ "$(id -u)" = 0 ] || exec sudo "$PWD/scripts/${0##*/}" "$@"
    umask 022
    NATIVE=$(dpkg --print-architecture)
    mkdir -p $CACHE
    scratch=$(mktemp -d $CACHE/scratch.XXXXXX)
    trap 'rm -rf --one-file-system "$scratch"' EXIT
}

# inside ROOT COMMAND...: its mounts and processes end with the command.
inside() {
    local root=$1 file
    shift
    # Whatever lets this machine reach the package registries must let the tree reach them.
    for file in /etc/{hosts,resolv.conf,ssl/certs/ca-certificates.crt}; do
        [ ! -e $file ] || install -D -m 644 $file "$root$file"
    done
    apt-config dump Acquire | grep -iE '^Acquire::(https?::|Check-)' \
        >"$root/etc/apt/apt.conf.d/from-host" || true
    # unshare ignores the signal that ends this script.
    "${enter[@]}" setpriv --pdeathsig KILL \
        unshare --pid --kill-child --mount-proc="$root/proc" chroot "$root" \
        env -i HOME=/root PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive \
        ${QEMU_CPU:+QEMU_CPU="$QEMU_CPU"} \
        ${http_proxy:+http_proxy="$http_proxy"} ${https_proxy:+https_proxy="$https_proxy"} "$@"
}

# quietly COMMAND...: shows the end of its output only if it fails.
quietly() {
    "$@" >"$scratch/log" 2>&1 || fail "$* failed:"$'\n'"$(tail -n 60 "$scratch/log")"
}

# apt_inside ROOT ARGUMENT...
apt_inside() {
    quietly inside "$1" apt-get --yes --no-install-recommends -o Dpkg::Use-Pty=false "${@:2}"
}

# cached NAME FUNCTION ARGUMENT...: has FUNCTION fill a folder, unless $CACHE/NAME exists.
cached() {
    [ ! -d "$CACHE/$1" ] || return 0
    echo "Making $CACHE/$1, which is kept for the next time"
    "$2" "$scratch/$1" "${@:3}"
    mv --no-target-directory "$scratch/$1" "$CACHE/$1"
}

bootstrap() {
    local root=$1 architecture=$2 mirror
    scripts/apt-install.sh debootstrap debian-archive-keyring
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | grep -m 1 ^http) || true
    quietly debootstrap --foreign --variant=minbase --arch="$architecture" $SUITE "$root" \
        ${mirror:+"$mirror"}
    # Told that it is in a container, it makes no device nodes.
    quietly inside "$root" env container=lxc /debootstrap/debootstrap --second-stage
}

# fresh_root FOLDER [ARCHITECTURE]: a minimal Debian in which installing starts no service.
fresh_root() {
    local root=$1 architecture=${2:-$NATIVE}
    cached "base-$architecture" bootstrap "$architecture"
    cp --archive "$CACHE/base-$architecture" "$root"
    printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
    chmod +x "$root/usr/sbin/policy-rc.d"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
    apt_inside "$root" update
}

# built_package ARCHITECTURE: prints its path.
built_package() {
    local found=(dist/ledpanel_*_"$1".deb)
    [ -f "${found[0]}" ] || fail "there is no package for $1 in dist/: run \`make deb\`" 2
    echo "${found[0]}"
}

# Debian lacks two packages of the Raspberry Pi archive. Empty ones take their names.
install_stand_ins() {
    local root=$1 package name
    for package in gpiozero=2.0.1 lgpio=0.2.2; do
        name=python3-${package%=*}
        mkdir -p "$root/tmp/$name/DEBIAN"
        printf '%s\n' "Package: $name" "Version: ${package#*=}" "Architecture: all" \
            "Maintainer: none" "Description: stand-in" >"$root/tmp/$name/DEBIAN/control"
        dpkg-deb --build "$root/tmp/$name" >/dev/null
        inside "$root" dpkg --install "/tmp/$name.deb" >/dev/null
    done
}
