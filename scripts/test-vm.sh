#!/usr/bin/env bash
# Boots Debian under QEMU, with no network, and has tests/vm/steps.py put the package from dist/
# through its life under a real systemd.
set -euo pipefail
cd "$(dirname "$0")/.."
. scripts/debian-roots.sh
start "$@"

readonly ROOT=$scratch/root CONSOLE=$CACHE/vm-console.log

make_system() {
    local root=$1 kernel
    fresh_root "$root"
    apt_inside "$root" install busybox-static dbus gcc kmod libc6-dev python3-colorzero \
        python3-dev python3-numpy python3-pip python3-setuptools swig systemd-sysv udev
    install_stand_ins "$root"
    # What the stand-ins lack. PYPI has lgpio compile its C library in.
    quietly inside "$root" env PYPI=1 pip install --break-system-packages --no-build-isolation \
        'gpiozero>=2.0.1' 'lgpio>=0.2'
    # Unpacked, since installing it would build an initrd for every kind of machine.
    kernel=$(inside "$root" apt-cache depends linux-image-cloud-amd64 | grep -om 1 'linux-image-6.*')
    inside "$root" env --chdir=/tmp apt-get --quiet=2 -o APT::Sandbox::User=root download "$kernel"
    dpkg-deb --fsys-tarfile "$root"/tmp/linux-image-*.deb |
        tar --extract --keep-directory-symlink --directory "$root"
    inside "$root" depmod "${kernel#linux-image-}"
    rm -rf "${root:?}"/tmp/*
    apt_inside "$root" clean
}

make_initrd() {
    local folder=$scratch/initrd module
    mkdir -p "$folder"/{dev,root}
    cp "$ROOT/usr/bin/busybox" "$folder"
    {
        echo '#!/busybox sh'
        for module in $(inside "$ROOT" modprobe --set-version "$(ls "$ROOT/usr/lib/modules")" \
            --all --show-depends virtio_pci virtio_blk ext4 | awk '/^insmod/ && !seen[$2]++ {print $2}'); do
            cp "$ROOT$module" "$folder"
            echo "/busybox insmod /${module##*/}"
        done
        echo '/busybox mount -t devtmpfs dev /dev'
        echo '/busybox mount -t ext4 /dev/vda /root'
        echo 'exec /busybox switch_root /root /sbin/init'
    } >"$folder/init"
    chmod +x "$folder/init"
    (cd "$folder" && find . | cpio --quiet --create --format=newc) >"$scratch/initrd.cpio"
}

add_packages() {
    local package version
    package=$(built_package amd64)
    version=$(dpkg-deb --field "$package" Version)
    cp "$package" "$ROOT/opt/test/first.deb"
    dpkg-deb --raw-extract "$package" "$scratch/next"
    sed -i "s/^Version: .*/Version: $version+1/" "$scratch/next/DEBIAN/control"
    dpkg-deb -Znone --build "$scratch/next" "$ROOT/opt/test/next.deb" >/dev/null
    # The libraries go into the cached tree, and only the package itself waits for the boot.
    apt_inside $CACHE/vm update
    apt_inside $CACHE/vm satisfy "$(dpkg-deb --field "$package" Depends)"
}

make_disk() {
    mkdir -p "$ROOT/opt/test"
    add_packages
    cp --archive $CACHE/vm/. "$ROOT"
    cp tests/vm/*.py tests/rig/*.{c,h,py} "$ROOT/opt/test"
    cp tests/vm/steps.service "$ROOT/etc/systemd/system"
    inside "$ROOT" systemctl --quiet enable steps.service
    inside "$ROOT" systemctl --quiet mask getty.target timers.target
    # Compiles the rig, which would take minutes under emulation.
    inside "$ROOT" env --chdir=/opt/test TMPDIR=/opt/test python3 -c 'import rig; rig._library()'
    rm -r "$ROOT/usr/sbin/policy-rc.d" "$ROOT"/var/lib/apt/lists/*
    make_initrd
    mke2fs -q -t ext4 -d "$ROOT" "$scratch/disk" 3G >/dev/null
}

# -icount ties the guest's clock to its instructions, so a busy host trips none of its time-outs.
boot() {
    timeout --foreground 90m qemu-system-x86_64 -nodefaults -display none -nic none -m 1G \
        -icount shift=1,sleep=off -kernel "$ROOT"/boot/vmlinuz-* -initrd "$scratch/initrd.cpio" \
        -append "console=ttyS0 quiet mitigations=off panic=0 ledpanel.test-vm" \
        -drive "file=$scratch/disk,format=raw,if=virtio,cache=unsafe" \
        -serial file:$CONSOLE -serial file:/dev/stdout </dev/null | tee "$scratch/results"
}

[ "$NATIVE" = amd64 ] || fail "the rig needs an x86-64 machine" 2
scripts/apt-install.sh cpio e2fsprogs qemu-system-x86
cached vm make_system
make_disk
echo "Booting. The console goes to $CONSOLE"
boot
grep -qE '^[1-9][0-9]* passed, 0 failed' "$scratch/results" || fail "the steps did not all pass"
