"""A second reader and writer of bundles, which follows docs/format.md and nothing else.

The writer checks nothing and stores its frames uncompressed, so tests can craft any file with it.
"""

import json
import struct
import subprocess
import zlib
from dataclasses import dataclass
from itertools import accumulate, islice

MAGIC = b"\x89GPART\r\n"
HEADER = struct.Struct("<8sIIQIIQQQQ")
ENTRY = struct.Struct("<IIIIQQ")
BLOCK = struct.Struct("<BBQ")
FRAME_ITEMS = 65536
TEXT, INTEGERS, FLOATS, DOUBLES = range(1, 5)
KEYS, NAMES, ROW_LENGTHS, FIRST_TARGETS, TARGET_GAPS, WEIGHTS, OUT_DEGREES = range(1, 8)
IN_DEGREES, LABELS, LABEL_NAMES, TO_MASTERS, TO_MIRRORS, SHARED_MASTERS = range(8, 14)


@dataclass
class Section:
    items: list
    encoding: int = INTEGERS
    required: bool = True
    count: int = None  # What to claim in the table, if not the truth.


def decode(stored, encoding, count):
    if not count:
        return []
    data = subprocess.run(["zstd", "-dc"], input=stored, capture_output=True, check=True).stdout
    if encoding == TEXT:
        return list(data)
    items, at = [], 0
    while len(items) < count:
        size = min(count - len(items), FRAME_ITEMS)
        width, stepped, item = BLOCK.unpack_from(data, at)
        planes = data[at + BLOCK.size : at + BLOCK.size + width * size]
        at += BLOCK.size + width * size
        for i in range(size):
            code = int.from_bytes(planes[i::size], "little")
            step = -(code + 1) // 2 if code % 2 else code // 2
            item = (item + step) % 2**64 if stepped else code
            items.append(item)
    assert at == len(data)
    return items


def encode(section):
    stored = b""
    for first in range(0, len(section.items), FRAME_ITEMS):
        items = section.items[first : first + FRAME_ITEMS]
        if section.encoding == TEXT:
            data = bytes(items)
        else:
            data = BLOCK.pack(8, 0, 0) + bytes(x >> 8 * b & 255 for b in range(8) for x in items)
        stored += b"\x28\xb5\x2f\xfd\xa0" + struct.pack("<I", len(data))
        for at in range(0, len(data), 65536):
            piece = data[at : at + 65536]
            stored += (len(piece) << 3 | (at + 65536 >= len(data))).to_bytes(3, "little") + piece
    return stored


def header_checksum(head):
    return zlib.crc32(head[:16] + bytes(12) + head[28:])


class Part:
    def __init__(self, data, number, manifest):
        header = HEADER.unpack_from(data)
        magic, self.version, self.number, bundle, checksum, sections, *counts = header
        self.inner, self.masters, self.vertices, self.edges = counts
        at = HEADER.size + sections * ENTRY.size
        summary = manifest["parts"][number]
        assert (magic, self.version, self.number, bundle) == (MAGIC, 1, number, int(manifest["id"]))
        assert checksum == header_checksum(data[:at]) == summary["checksum"]
        self.sections = {}
        for kind, flags, encoding, checksum, count, size in ENTRY.iter_unpack(
            data[HEADER.size : at]
        ):
            stored = data[at : at + size]
            assert zlib.crc32(stored) == checksum
            self.sections[kind] = Section(
                decode(stored, encoding, count), encoding, bool(flags & 1)
            )
            at += size
        assert at == len(data) == summary["bytes"]

    def __getitem__(self, kind):
        return self.sections[kind].items

    def texts(self, kind):
        return bytes(self[kind]).decode().split("\0")[:-1]

    def local_edges(self):
        firsts, gaps = iter(self[FIRST_TARGETS]), iter(self[TARGET_GAPS])
        for source, length in enumerate(self[ROW_LENGTHS]):
            if length:
                steps = [next(firsts)] + [gap + 1 for gap in islice(gaps, length - 1)]
                yield from ((source, target) for target in accumulate(steps))

    def weights(self):
        section = self.sections[WEIGHTS]
        if section.encoding == INTEGERS:
            return [float(item) for item in section.items]
        real, bits = ("<f", "<I") if section.encoding == FLOATS else ("<d", "<Q")
        return [struct.unpack(real, struct.pack(bits, item))[0] for item in section.items]

    def routes(self, kind):
        """Each route as (peer, out only, both, in only)."""
        peer = -1
        for at in range(0, len(self[kind]), 4):
            peer += self[kind][at] + 1
            yield (peer, *self[kind][at + 1 : at + 4])

    def to_bytes(self, bundle):
        table = body = b""
        for kind, section in self.sections.items():
            stored = encode(section)
            count = len(section.items) if section.count is None else section.count
            table += ENTRY.pack(
                kind, section.required, section.encoding, zlib.crc32(stored), count, len(stored)
            )
            body += stored
        counts = (len(self.sections), self.inner, self.masters, self.vertices, self.edges)
        head = HEADER.pack(MAGIC, self.version, self.number, bundle, 0, *counts) + table
        return head[:24] + struct.pack("<I", header_checksum(head)) + head[28:] + body


class Bundle:
    def __init__(self, folder):
        text = (folder / "manifest.json").read_bytes()
        self.manifest = json.loads(text)
        assert (self.manifest["format"], self.manifest["version"]) == ("gpart bundle", 1)
        assert text[-12:] == b'%08x"\n}\n' % zlib.crc32(text[:-12])
        self.parts = [
            Part((folder / f"part-{number:05}.bin").read_bytes(), number, self.manifest)
            for number in range(len(self.manifest["parts"]))
        ]

    def ids(self):
        """Each key's id, as text."""
        ids = {}
        for part in self.parts:
            keys = part[KEYS][: part.masters]
            ids.update(zip(keys, part.texts(NAMES) if self.manifest["named"] else map(str, keys)))
        return ids

    def edges(self):
        """Each edge as (source, target, part) or (source, target, part, weight)."""
        ids = self.ids()
        for part in self.parts:
            weights = iter(part.weights()) if self.manifest["weighted"] else None
            for ends in part.local_edges():
                keys = [part[KEYS][end] for end in ends]
                source, target = keys if self.manifest["directed"] else sorted(keys)
                yield (ids[source], ids[target], part.number, *([next(weights)] if weights else []))

    def labels(self):
        ids = self.ids()
        return {
            ids[key]: part.texts(LABEL_NAMES)[label - 1]
            for part in self.parts
            for key, label in zip(part[KEYS], part[LABELS])
            if label
        }

    def save(self, folder):
        """Writes the bundle as it now stands, with every checksum valid."""
        folder.mkdir(exist_ok=True)
        for number, (part, summary) in enumerate(zip(self.parts, self.manifest["parts"])):
            data = part.to_bytes(int(self.manifest["id"]))
            summary.update(bytes=len(data), checksum=HEADER.unpack_from(data)[4])
            (folder / f"part-{number:05}.bin").write_bytes(data)
        members = {name: value for name, value in self.manifest.items() if name != "checksum"}
        text = json.dumps({**members, "checksum": "0" * 8}, indent=1).encode()[:-11]
        (folder / "manifest.json").write_bytes(text + b'%08x"\n}\n' % zlib.crc32(text))
