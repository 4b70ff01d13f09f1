"""Checks that each folder includes only the folders below it. Usage: check_layers.py ROOT

The link lines already keep partition/ and engine/ from calling each other; this also covers
headers, and holds the built-in algorithms to what a user's plug-in can see.
"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# The first folder that holds a file decides what it may include.
ALLOWED = {
    "common": ["common"],
    "formats": ["common", "formats"],
    "partition": ["common", "formats", "partition"],
    "engine/include": ["engine/include"],
    "engine/examples": ["engine/include"],
    "engine/algorithms": ["engine/include", "engine/algorithms"],
    "engine": ["common", "formats", "engine"],
    "tools/gpart": ["common", "formats", "partition", "tools/gpart"],
    "tools/gengine": ["common", "formats", "engine", "tools/gengine"],
}
PLUGIN_LEVEL = ("engine/include", "engine/examples", "engine/algorithms")
BEYOND_LIBC = re.compile(r"(mpi|omp|pthread|threads|stdatomic|zstd|zlib|jansson)\.h")
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def may_include(root: Path, layer: str, source: Path, name: str) -> bool:
    for folder in (source.parent, root, root / "engine/include"):
        header = (folder / name).resolve()
        if header.is_relative_to(root) and header.exists():
            return any(header.is_relative_to(root / allowed) for allowed in ALLOWED[layer])
    return not (layer in PLUGIN_LEVEL and BEYOND_LIBC.fullmatch(name))


def violations(root: Path) -> Iterator[str]:
    for source in sorted(root.rglob("*.[ch]")):
        layer = next((layer for layer in ALLOWED if source.is_relative_to(root / layer)), None)
        if layer is None:
            continue
        for number, line in enumerate(source.read_text().splitlines(), 1):
            include = INCLUDE.match(line)
            if include and not may_include(root, layer, source, include[1]):
                yield f"{source.relative_to(root)}:{number}: {layer}/ may not use {include[1]}"


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(sys.argv[1]).resolve())) or None)
