#!/bin/bash
# Runs a command in this folder, inside a minimal Debian release, which is made at the first use.
# Needs root. The mounts are private to the command, so ROOT can be deleted at any other time.
# Usage: chroot.sh RELEASE ROOT COMMAND...
set -euo pipefail

release=$1
root=$2
shift 2
PATH=$PATH:/usr/sbin:/sbin
if [[ $(id -u) != 0 ]]; then
    echo "A chroot needs root; run this through sudo." >&2
    exit 1
fi

if [[ ! -e $root/etc/debian_version || -e $root/debootstrap ]]; then
    "$(dirname "$0")/dependencies.sh" install chroot
    debootstrap --variant=minbase "$release" "$root"
fi

enter() {
    local root=$1 data folder
    shift
    data=$(realpath -m "${GRAPH_DATA:-../shared/data}")
    mount --bind "$root" "$root"
    for folder in /proc /sys /dev "$PWD" "$data"; do
        if [[ -d $folder ]]; then
            mkdir -p "$root$folder"
            mount --rbind "$folder" "$root$folder"
        fi
    done
    cp --remove-destination /etc/resolv.conf /etc/hosts "$root/etc/"
    # Unlike chroot(2), this leaves the command free to make namespaces of its own.
    folder=$PWD
    cd "$root"
    pivot_root . mnt
    hash -r
    umount --lazy /mnt
    exec env --chdir="$folder" --unset=TMPDIR --unset=MAKEFLAGS LC_ALL=C.UTF-8 \
        GRAPH_DATA="$data" "$@"
}
export -f enter
exec unshare --mount bash -euc 'enter "$@"' bash "$(realpath "$root")" "$@"
