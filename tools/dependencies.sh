#!/bin/bash
# Finds the system packages that a job lacks. `check` names them; `install` installs them; `list` names
# all that it needs.
# Usage: dependencies.sh check|install|list GROUP...
set -euo pipefail

# Group, Debian package, and a command that succeeds if the package or its like is present.
requirements() {
    cat <<'EOF'
build  build-essential  has_compiler
build  pkg-config       command -v pkg-config
build  libzstd-dev      pkg-config --exists libzstd
build  zlib1g-dev       pkg-config --exists zlib
build  libjansson-dev   pkg-config --exists jansson
build  libarchive-dev   pkg-config --exists libarchive
build  libexpat1-dev    pkg-config --exists expat
test   libsnappy-dev    pkg-config --exists snappy
bench  libsnappy-dev    pkg-config --exists snappy
lint   libsnappy-dev    pkg-config --exists snappy
build  liblz4-dev       pkg-config --exists liblz4
run    openmpi-bin      command -v mpirun
test   libopenmpi-dev   pkg-config --exists ompi-c
test   check            pkg-config --exists check
test   python3          command -v python3
test   python3-numpy    has_module numpy
test   python3-scipy    has_module scipy
test   python3-pandas   has_module pandas
test   python3-networkx has_module networkx
test   python3-pip      has_module pip
test   g++              command -v c++
test   zstd             command -v zstd
test   metis            command -v gpmetis
test   socat            command -v socat
test   iproute2         command -v ip
test   git              command -v git
bench  python3          command -v python3
bench  python3-numpy    has_module numpy
bench  zstd             command -v zstd
bench  time             test -x /usr/bin/time
test   time             test -x /usr/bin/time
deb    dpkg-dev         command -v dpkg-shlibdeps
clang  clang-22         command -v clang-22
clang  libclang-rt-22-dev clang_has lib/*/libclang_rt.fuzzer*
lint   check            pkg-config --exists check
lint   clang-format-22  command -v clang-format-22
lint   clang-tidy-22    command -v clang-tidy-22
lint   libopenmpi-dev   pkg-config --exists ompi-c
lint   python3-numpy    has_module numpy
lint   flake8           command -v flake8
lint   mypy             command -v mypy
lint   shellcheck       command -v shellcheck
chroot debootstrap      command -v debootstrap
extra  groff-base       command -v groff
extra  chromium         command -v chromium
extra  graphviz         command -v gv2gml
extra  p7zip-full       command -v 7z
extra  git-lfs          command -v git-lfs
EOF
}

preprocess() {
    local compiler
    read -ra compiler <<<"${CC:-cc}"
    "${compiler[@]}" -E -x c -
}

has_compiler() {
    preprocess <<<'#include <stdio.h>'
}

require_recent_compiler() {
    preprocess &>/dev/null <<<$'#if __GNUC__ < 16 && __clang_major__ < 22\n#error\n#endif' ||
        fail "The compiler '${CC:-cc}' is too old: this C23 needs GCC 16 or Clang 22." \
            "Install one, and name it: make CC=gcc-16, or make CC=clang-22"
}

has_module() {
    /usr/bin/python3 -c "import importlib.util as u; exit(not u.find_spec('$1'))"
}

clang_has() {
    compgen -G "$(clang-22 -print-resource-dir)/$1"
}

missing_packages() {
    local group package probe
    requirements | while read -r group package probe; do
        read -ra probe <<<"$probe"
        if [[ " $* " == *" $group "* ]] && ! "${probe[@]}" &>/dev/null; then
            echo "$package"
        fi
    done | sort -u | paste -sd ' '
}

fail() {
    printf '%s\n' "$@" >&2
    exit 1
}

install_packages() {
    local as_root=()
    command -v apt-get >/dev/null ||
        fail "Missing, by their Debian names: $*" "Install this system's equivalents, then retry."
    if [[ $(id -u) != 0 ]]; then
        command -v sudo >/dev/null ||
            fail "Missing packages, and no sudo. As root, run:" "  apt-get install $*"
        as_root=(sudo)
    fi
    echo "Installing missing packages${as_root[*]:+ through sudo}: $*" >&2
    # One unreachable source fails the update, though the others may have all that is needed.
    "${as_root[@]}" apt-get update -qq || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "$@"
}

action=$1
shift
if [[ $action == list ]]; then
    requirements | awk -v groups=" $* " 'index(groups, " " $1 " ") { print $2 }' | sort -u
    exit
fi
read -ra missing <<<"$(missing_packages "$@")"
if ((${#missing[@]} > 0)) && [[ $action == install ]]; then
    install_packages "${missing[@]}"
elif ((${#missing[@]} > 0)); then
    fail "Missing packages: ${missing[*]}" "On Debian or Ubuntu, run:" \
        "  sudo apt-get install ${missing[*]}"
fi
if [[ $action == check && " $* " == *" build "* ]]; then
    require_recent_compiler
fi
