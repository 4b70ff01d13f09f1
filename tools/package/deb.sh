#!/bin/bash
# Packs the tree that `make install` staged in WORK/debian/PACKAGE.
# Usage: deb.sh WORK PACKAGE VERSION OUTPUT_FOLDER
set -euo pipefail
umask 022

package=$2 version=$3 output=$(realpath "$4")
cd "$1"
tree=debian/$package

strip --remove-section=.comment "$tree"/usr/bin/*
strip --strip-unneeded --remove-section=.comment "$tree"/usr/lib/*.so.*.*
strip --strip-debug "$tree"/usr/lib/*.a
gzip -9n "$tree"/usr/share/man/man1/*
echo "Source: $package" >debian/control # dpkg-shlibdeps insists on one.
libraries=$(dpkg-shlibdeps -O "$tree"/usr/bin/* "$tree"/usr/lib/*.so.*.*)

# No file clashes with Debian's gpart, but its /usr/sbin/gpart would hide ours on root's PATH.
mkdir "$tree/DEBIAN"
cat >"$tree/DEBIAN/control" <<EOF
Package: $package
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEBFULLNAME:-$(id -un)} <${DEBEMAIL:-$(id -un)@localhost}>
Installed-Size: $(du -sk "$tree/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, libarchive13
Recommends: openmpi-bin, python3-numpy
Suggests: gcc | c-compiler, pkg-config, bash-completion
Conflicts: gpart
Section: science
Priority: optional
Description: graph partitioner and subgraph-centric compute engine
 gpart partitions a graph once, into a bundle. gengine runs algorithms on the
 bundle, in one process or across MPI ranks. Both are also C libraries
 and Python packages.
 .
 This is unrelated to the package gpart, which recovers disk partition tables.
EOF
echo "activate-noawait ldconfig" >"$tree/DEBIAN/triggers"
for library in libgpart libgengine; do
    echo "$library 1 $package (>= $version)"
done >"$tree/DEBIAN/shlibs"
(cd "$tree" && find usr -type f -print0 | sort -z | xargs -0 md5sum >DEBIAN/md5sums)
dpkg-deb --root-owner-group --build "$tree" "$output"
