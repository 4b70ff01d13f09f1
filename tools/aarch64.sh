#!/bin/bash
# Cross-compiles for AArch64 and runs tests under qemu-user. That architecture's libraries replace
# the system's, so `make test-aarch64` runs it in a chroot. Needs Linux 6.7 or later.
# Usage: aarch64.sh BUILD TEST...
set -euo pipefail

export BUILD=$1
shift
target=aarch64-linux-gnu

tools/dependencies.sh install run test clang
dpkg --add-architecture arm64
apt-get update -qq
mapfile -t libraries < <(tools/dependencies.sh list build | sed -n 's/-dev$/&:arm64/p')
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends qemu-user make \
    pkg-config "gcc-$target" "${libraries[@]}" check:arm64 libsnappy-dev:arm64 libopenmpi40:arm64

# The tests compile plug-ins and references with `cc`. The system's GCC only lends its libraries.
mkdir -p "$BUILD/bin"
printf '#!/bin/sh\nexec clang-22 --target=%s "$@"\n' "$target" >"$BUILD/bin/cc"
chmod +x "$BUILD/bin/cc"
PATH=$(realpath "$BUILD/bin"):$PATH
export PKG_CONFIG_LIBDIR=/usr/lib/$target/pkgconfig:/usr/share/pkgconfig
make -s -j"$(nproc)" BUILD="$BUILD" "$BUILD"/{gpart,gengine,unit}

# The kernel learns to run these programs in a user namespace of their own, and nowhere else.
# shellcheck disable=SC2016
EMULATED=1 CK_TIMEOUT_MULTIPLIER=20 unshare --user --map-root-user --mount sh -ec '
    mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
    grep "^:" /usr/share/qemu/binfmt.d/qemu-aarch64.conf > /proc/sys/fs/binfmt_misc/register
    exec python3 test/run.py "$@"' sh "$@"
