#!/bin/bash
# The main job from end to end: generate a graph, partition it once, and run on it many times.
# Usage: demo.sh BUILD_FOLDER
set -euo pipefail

build=$(realpath "$1")
PATH=$build:$PATH
mkdir -p "$build/demo"
cd "$build/demo"

show() {
    printf '\n$ %s\n' "$*"
    "$@"
}

show gpart generate social --scale 17 --weights -o social.txt
show gpart partition social.txt -o social.bundle --parts 8 --force
show gpart report social.bundle

source=$(awk '!/^#/ { print $1; exit }' social.txt)
show gengine run pagerank social.bundle -n 2 --top 5
show gengine run bfs social.bundle -n 2 --source "$source" -o hops.tsv
show head -n 5 hops.tsv
show gengine run sssp social.bundle -n 2 --source "$source" -o distances.tsv
show gengine run wcc social.bundle -n 2 -o components.tsv
show gengine run triangles social.bundle -n 2 --top 5

printf '\nThe graph, its bundle and the results are in %s.\n' "$PWD"
