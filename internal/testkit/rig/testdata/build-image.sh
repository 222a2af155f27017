#!/bin/sh
# Builds the test machine into the folder $1: a Debian 13 root with systemd, polkit, pcscd and libccid,
# this system's Debian kernel, and an initramfs that mounts one on the other. Needs root.
set -eu
out=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
root=$work/root

# shellcheck disable=SC2016 # apt expands these
mirror=$(apt-get indextargets --format '$(RELEASE) $(REPO_URI)' | awk '$1 !~ /-/ { print $2; exit }')
packages=systemd,systemd-sysv,libpam-systemd,udev,dbus,kmod,mount,polkitd,pkexec,pcscd,libccid
packages=$packages,libxkbcommon0,xkb-data,kbd,console-setup,xvfb,x11-xkb-utils
packages=$packages,cage,foot,fonts-dejavu-mono,xinit,xserver-xorg-core,xserver-xorg-video-dummy
mmdebstrap --quiet --variant=essential --include="$packages" \
	--dpkgopt='path-exclude=/usr/share/doc/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
	--dpkgopt='path-exclude=/usr/lib/*/libLLVM*' --dpkgopt=force-unsafe-io \
	trixie "$root" "$mirror"

kernel=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2; exit }')
(cd "$work" && apt-get -qq download "$kernel" && dpkg-deb -x "$kernel"_*.deb kernel)
modules=$(dirname "$(find "$work/kernel" -name modules.order)")
version=$(basename "$modules")
mkdir -p "$root/usr/lib/modules/$version"
(cd "$modules" && cp -a --parents modules.* kernel/drivers/usb kernel/drivers/input kernel/drivers/virtio \
	kernel/drivers/block kernel/fs kernel/net/9p kernel/lib kernel/crypto kernel/arch "$root/usr/lib/modules/$version")
chroot "$root" depmod "$version"

for layout in us fr de; do
	chroot "$root" ckbcomp "$layout" >"$root/root/$layout.kmap" 2>/dev/null
done
cat >"$root/etc/systemd/system/job.service" <<'UNIT'
[Unit]
After=multi-user.target
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate

[Service]
Type=oneshot
ExecStart=mkdir -p /job
ExecStart=mount -t 9p -o trans=virtio,msize=512000,cache=loose job /job
ExecStart=sh -c 'sh /job/run >/job/output 2>&1; echo $? >/job/status; sync'

[Install]
WantedBy=graphical.target
UNIT
chroot "$root" systemctl --quiet enable job.service
chroot "$root" systemctl --quiet mask getty@.service getty-static.service serial-getty@.service \
	console-setup.service keyboard-setup.service ldconfig.service systemd-firstboot.service systemd-journal-catalog-update.service
chroot "$root" systemd-machine-id-setup

initramfs=$work/initramfs
mkdir -p "$initramfs/bin" "$initramfs/dev" "$initramfs/root"
cp "$(command -v busybox)" "$initramfs/bin/"
{
	echo '#!/bin/busybox sh'
	chroot "$root" modprobe --set-version "$version" --show-depends --all virtio_pci virtio_blk crc32c_generic ext4 9pnet_virtio 9p |
		awk '$1 == "insmod" && !/intel/ && !seen[$2]++ { print $2 }' | while read -r module; do
		cp "$root$module" "$initramfs/"
		echo "busybox insmod /$(basename "$module")"
	done
	echo 'busybox mount -t devtmpfs dev /dev'
	echo 'busybox mount -t ext4 /dev/vda /root'
	echo 'exec busybox switch_root /root /sbin/init'
} >"$initramfs/init"
chmod +x "$initramfs/init"

mkdir -p "$out"
(cd "$initramfs" && find . | cpio --quiet -o -H newc) >"$out/initramfs"
cp "$work"/kernel/boot/vmlinuz-* "$out/kernel"
mke2fs -q -t ext4 -d "$root" "$work/disk" 2000M
mv "$work/disk" "$out/disk"
