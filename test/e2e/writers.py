"""Writers of Parquet, NumPy and WebGraph files, from their specifications, for tests to read."""

import gzip
import io
import json
import struct
import zipfile
import zlib


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def zigzag(number):
    return varint(number << 1 if number >= 0 else (-number << 1) - 1)


def thrift(value):
    """The compact type and bytes of a value. A struct is a dict by field number."""
    if isinstance(value, bool):
        return 2 - value, b""
    if isinstance(value, int):
        return 6, zigzag(value)
    if isinstance(value, bytes):
        return 8, varint(len(value)) + value
    if isinstance(value, list):
        items = b"".join(thrift(item)[1] for item in value)
        return 9, b"\xfc" + varint(len(value)) + items
    fields = [(key, *thrift(item)) for key, item in value.items() if item is not None]
    return 12, b"".join(bytes([kind]) + zigzag(key) + data for key, kind, data in fields) + b"\0"


def pack_bits(values, width):
    number = sum(value << i * width for i, value in enumerate(values))
    return number.to_bytes(-(-len(values) // 8) * width, "little")


def hybrid(values, width):
    if len(set(values)) == 1:
        return varint(len(values) << 1) + values[0].to_bytes(-(-width // 8), "little")
    return varint(-(-len(values) // 8) << 1 | 1) + pack_bits(values, width)


def deltas(values):
    out = varint(128) + varint(4) + varint(len(values)) + zigzag(values[0])
    steps = [(b - a + 2**63) % 2**64 - 2**63 for a, b in zip(values, values[1:])]
    for first in range(0, len(steps), 128):
        block = steps[first:first + 128]
        least = min(block)
        minis = [[step - least for step in block[i:i + 32]] for i in range(0, len(block), 32)]
        widths = [max(mini).bit_length() for mini in minis]
        out += zigzag(least) + bytes(widths + [99] * (4 - len(widths)))
        out += b"".join(pack_bits((mini + [0] * 32)[:32], w) for mini, w in zip(minis, widths))
    return out


def lz4_literals(data):
    size = len(data)
    more = b"\xff" * ((size - 15) // 255) + bytes([(size - 15) % 255]) if size >= 15 else b""
    return bytes([min(size, 15) << 4]) + more + data


def zstd_raw(data):
    block = (len(data) << 3 | 1).to_bytes(3, "little")
    return b"\x28\xb5\x2f\xfd\xa0" + struct.pack("<I", len(data)) + block + data


CODECS = {
    "none": (0, bytes),
    "snappy": (1, lambda d: varint(len(d)) + b"\xfc" + struct.pack("<I", len(d) - 1) + d),
    "gzip": (2, lambda d: gzip.compress(d[:3], mtime=0) + gzip.compress(d[3:], mtime=0)),
    "brotli": (4, bytes),
    "hadoop": (5, lambda d: struct.pack(">II", len(d), len(lz4_literals(d))) + lz4_literals(d)),
    "zstd": (6, zstd_raw),
    "lz4": (7, lz4_literals),
}

# Name: (physical type, struct format, the rest of the schema element).
TYPES = {
    "int32": (1, "<i", {}),
    "uint32": (1, "<I", {6: 13}),
    "int64": (2, "<q", {}),
    "uint64": (2, "<Q", {6: 14}),
    "timestamp": (2, "<q", {10: {8: {1: True, 2: {1: {}}}}}),
    "cents": (1, "<i", {6: 5, 7: 2}),
    "half": (7, "<e", {2: 2, 10: {15: {}}}),
    "float": (4, "<f", {}),
    "double": (5, "<d", {}),
    "string": (6, None, {6: 0}),
    "uuid": (7, "16s", {2: 16, 10: {14: {}}}),
    "decimal": (7, "9s", {2: 9, 10: {5: {1: 0, 2: 20}}}),
    "nested": (2, "<q", {}),
}


def plain(values, kind):
    if kind == "string":
        return b"".join(struct.pack("<I", len(v.encode())) + v.encode() for v in values)
    return b"".join(struct.pack(TYPES[kind][1], value) for value in values)


def encode(values, kind, encoding, dictionary):
    if encoding == "dictionary":
        width = (len(dictionary) - 1).bit_length()
        return 8, bytes([width]) + hybrid([dictionary[value] for value in values], width)
    if encoding == "plain":
        return 0, plain(values, kind)
    if kind != "string" and encoding == "split":
        data = plain(values, kind)
        width = len(data) // len(values)
        return 9, b"".join(data[i::width] for i in range(width))
    if kind != "string":
        return (5, deltas(values)) if kind in ("int32", "int64") else (0, plain(values, kind))
    texts = [value.encode() for value in values]
    if encoding == "split":
        return 6, deltas([len(text) for text in texts]) + b"".join(texts)
    shared = [
        next((i for i, (x, y) in enumerate(zip(a, b)) if x != y), 0)
        for a, b in zip([b""] + texts, texts)
    ]
    suffixes = [text[count:] for text, count in zip(texts, shared)]
    return 7, deltas(shared) + deltas([len(suffix) for suffix in suffixes]) + b"".join(suffixes)


def page(kind, levels, body, compress, details):
    packed = levels + compress(body)
    checksum = struct.unpack("<i", struct.pack("<I", zlib.crc32(packed)))[0]
    return thrift({1: kind, 2: len(levels + body), 3: len(packed), **details(checksum)})[1] + packed


def column_chunk(values, kind, encoding, compress, page_rows, version, checked):
    def header(key, fields):
        return lambda checksum: {4: checksum if checked else None, key: fields}

    distinct = list(dict.fromkeys(value for value in values if value is not None))
    dictionary = {value: i for i, value in enumerate(distinct)}
    out = b""
    if encoding == "dictionary":
        out = page(2, b"", plain(distinct, kind), compress, header(7, {1: len(distinct), 2: 0}))
    for first in range(0, len(values), page_rows):
        rows = values[first:first + page_rows]
        present = [value for value in rows if value is not None]
        levels = hybrid([int(value is not None) for value in rows], 1)
        code, body = encode(present, kind, encoding, dictionary)
        if version == 1:
            body = struct.pack("<I", len(levels)) + levels + body
            out += page(0, b"", body, compress, header(5, {1: len(rows), 2: code, 3: 3, 4: 3}))
        else:
            fields = {
                1: len(rows),
                2: len(rows) - len(present),
                3: len(rows),
                4: code,
                5: len(levels),
                6: 0,
            }
            out += page(3, levels, body, compress, header(8, fields))
    return out


def parquet(
    columns,
    encoding="plain",
    codec="none",
    group_rows=1000,
    page_rows=100,
    version=1,
    checked=False,
    index=(),
):
    """`columns` maps each name to (type, values). A nested column's bytes are junk.

    `index` is what pandas would list as its index.
    """
    number, compress = CODECS[codec]
    rows = len(next(iter(columns.values()))[1])
    out, groups, schema = b"PAR1", [], [{4: b"schema", 5: len(columns)}]
    for name, (kind, _) in columns.items():
        if kind == "nested":
            schema += [
                {3: 1, 4: name.encode(), 5: 1},
                {3: 2, 4: b"list", 5: 2},
                {1: 2, 3: 1, 4: b"src"},
            ]
        schema.append({1: TYPES[kind][0], 3: 1, 4: name.encode(), **TYPES[kind][2]})
    for first in range(0, rows, group_rows):
        chunks = []
        for k, (kind, values) in enumerate(columns.values()):
            some = values[first:first + group_rows]
            nested = kind == "nested"
            data = (
                b"junk"
                if nested
                else column_chunk(some, kind, encoding, compress, page_rows + k, version, checked)
            )
            metadata = {
                1: TYPES[kind][0],
                4: 3 if nested else number,
                5: len(some),
                7: len(data),
                9: len(out),
            }
            chunks += [{2: 0, 3: metadata}] * (1 + nested)
            out += data
        groups.append({1: chunks, 2: 0, 3: min(group_rows, rows - first)})
    frame = [{1: b"pandas", 2: json.dumps({"index_columns": index, "columns": []}).encode()}]
    footer = thrift({1: 1, 2: schema, 3: rows, 4: groups, 5: frame if index else None})[1]
    return out + footer + struct.pack("<I", len(footer)) + b"PAR1"


def edge_columns(edges, kinds=("int64", "int64", "double")):
    return {
        name: (kind, list(values))
        for name, kind, values in zip(("src", "dst", "weight"), kinds, zip(*edges))
    }


def zip_of(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def npy(rows, descr="<i8", fortran=False, version=1, shape=None):
    shape = shape or (len(rows), len(rows[0]))
    header = (
        f"{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': {shape}, }}    \n".encode()
    )
    code = {"i8": "q", "u8": "Q", "i4": "i", "u2": "H", "i1": "b", "f4": "f", "f8": "d"}.get(
        descr[1:], "q"
    )
    items = [item for row in (zip(*rows) if fortran else rows) for item in row]
    length = struct.pack("<H" if version == 1 else "<I", len(header))
    data = struct.pack(f"{'>' if descr[0] == '>' else '<'}{len(items)}{code}", *items)
    return b"\x93NUMPY" + bytes([version, 0]) + length + header + data


def gamma(number):
    return "0" * ((number + 1).bit_length() - 1) + f"{number + 1:b}"


def zeta(number, k=3):
    groups = ((number + 1).bit_length() - 1) // k
    least, width = 1 << groups * k, groups * k + k
    short = number + 1 < 2 * least
    return (
        "0" * groups
        + "1"
        + (f"{number + 1 - least:0{width - 1}b}" if short else f"{number + 1:0{width}b}")
    )


def nibbles(number):
    digits = f"{number:o}"
    return "".join(f"{int(d) | 8 * (i == len(digits) - 1):04b}" for i, d in enumerate(digits))


CODES = {
    "UNARY": lambda number: "0" * number + "1",
    "GAMMA": gamma,
    "DELTA": lambda number: gamma((number + 1).bit_length() - 1) + f"{number + 1:b}"[1:],
    "ZETA": zeta,
    "NIBBLE": nibbles,
}


def runs_of(items, key):
    runs = []
    for i, item in enumerate(items):
        if not runs or key(i, item) != key(i - 1, items[i - 1]):
            runs.append([])
        runs[-1].append(item)
    return runs


def webgraph(lists, window=2, interval=2, **flags):
    """The bytes of NAME.graph and the text of NAME.properties, for ascending successor lists."""
    names = dict(
        OUTDEGREES="GAMMA",
        REFERENCES="UNARY",
        BLOCK_COUNT="GAMMA",
        BLOCKS="GAMMA",
        RESIDUALS="ZETA",
    )
    code = {kind: CODES[name] for kind, name in {**names, **flags}.items()}
    bits = ""
    for vertex, left in enumerate(lists):

        def near(other):
            return 2 * (other - vertex) if other >= vertex else 2 * (vertex - other) - 1

        bits += code["OUTDEGREES"](len(left))
        back = min(vertex % (window + 1), vertex)
        if left and window:
            bits += code["REFERENCES"](back)
        if left and back:
            reference = lists[vertex - back]
            runs = runs_of(reference, lambda _, item: item in left)
            blocks = ([[]] * (bool(runs) and runs[0][0] not in left) + runs)[:-1]
            bits += code["BLOCK_COUNT"](len(blocks))
            bits += "".join(code["BLOCKS"](len(block) - (i > 0)) for i, block in enumerate(blocks))
            left = [item for item in left if item not in reference]
        if left and interval:
            spans = [run for run in runs_of(left, lambda i, item: item - i) if len(run) >= interval]
            bits += gamma(len(spans))
            for i, span in enumerate(spans):
                bits += gamma(span[0] - spans[i - 1][-1] - 2 if i else near(span[0])) + gamma(
                    len(span) - interval
                )
            left = [item for item in left if not any(item in span for span in spans)]
        bits += "".join(
            code["RESIDUALS"](x - left[i - 1] - 1 if i else near(x)) for i, x in enumerate(left)
        )
    bits += "0" * (-len(bits) % 8)
    properties = (
        "#BVGraph properties\ngraphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\n"
        f"nodes={len(lists)}\n"
        f"arcs={sum(map(len, lists))}\nwindowsize={window}\nminintervallength={interval}\nzetak=3\n"
        f"compressionflags={' | '.join(f'{kind}_{name}' for kind, name in flags.items())}\n"
    )
    return int(bits, 2).to_bytes(len(bits) // 8, "big"), properties
