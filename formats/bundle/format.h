/*
 * The bytes of a part file, as docs/format.md specifies them: a header, a table of sections, and
 * the sections in that order with nothing between or after them.
 *
 * Checksums form a chain. The manifest holds each header's, which covers the table, which holds
 * each section's. Only the bundle id lies outside it, because it is derived from the chain and
 * filled in last; it must equal the manifest's instead.
 */
#pragma once

#include "common/types.h"

#include <assert.h>
#include <zlib.h>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "these structs are the file's bytes");

#define MANIFEST_NAME "manifest.json"
#define MANIFEST_FORMAT "gpart bundle"
#define PART_NAME_FORMAT "part-%05u.bin"
#define PART_MAGIC "\x89GPART\r\n"

/* The largest weight that is stored as an integer. */
constexpr double EXACT_INTEGER_LIMIT = 0x1p53;

typedef struct {
    char magic[8];
    uint32_t version;
    uint32_t number;
    uint64_t bundle_id;
    uint32_t checksum; /* Of header and table, with this field and `bundle_id` as zeros. */
    uint32_t section_count;
    uint64_t inner_count;
    uint64_t master_count;
    uint64_t vertex_count;
    uint64_t edge_count;
} PartHeader;

typedef enum {
    SECTION_KEYS = 1,
    SECTION_NAMES,
    SECTION_ROW_LENGTHS,
    SECTION_FIRST_TARGETS,
    SECTION_TARGET_GAPS,
    SECTION_WEIGHTS,
    SECTION_OUT_DEGREES,
    SECTION_IN_DEGREES,
    SECTION_LABELS,
    SECTION_LABEL_NAMES,
    SECTION_ROUTES_TO_MASTERS,
    SECTION_ROUTES_TO_MIRRORS,
    SECTION_SHARED_MASTERS,
    SECTION_TYPE_LIMIT,
} SectionType;

/* Text is stored as it is. The others are blocks of numbers, which stand for what the name says. */
typedef enum { ENCODING_TEXT = 1, ENCODING_INTEGERS, ENCODING_FLOATS, ENCODING_DOUBLES } Encoding;

enum { SECTION_REQUIRED = 1 << 0 };

typedef struct {
    uint32_t type;
    uint32_t flags;
    uint32_t encoding;
    uint32_t checksum; /* Of its bytes in the file. */
    uint64_t count;    /* Numbers, or bytes of text. */
    uint64_t bytes;
} Section;

/* Followed by `width` planes: the lowest byte of every number, then the next byte, and so on. */
typedef struct __attribute__((packed)) {
    uint8_t width;
    uint8_t stepped; /* The planes hold zigzag steps from the number before. */
    uint64_t before; /* What comes before the first number. */
} BlockHeader;

typedef union {
    float real;
    uint32_t bits;
} FloatBits;

typedef union {
    double real;
    uint64_t bits;
} DoubleBits;

static_assert(sizeof(PartHeader) == 64 && sizeof(Section) == 32, "no padding");

enum {
    MAX_SECTIONS = 256,
    FRAME_ITEMS = 1 << 16, /* In every frame of a section but its last. */
    MAX_FRAME_BYTES = 9 << 16,
    MIN_FRAME_BYTES = 10, /* zstd's own headers and one byte. */
    ROUTE_FIELDS = 4,
};

/* Whether `bytes` of a file could hold `count` items, however well they compress. */
static inline bool format_could_hold(uint64_t bytes, uint64_t count)
{
    return count / FRAME_ITEMS + (count % FRAME_ITEMS != 0) <= bytes / MIN_FRAME_BYTES;
}

/* Continues a CRC-32, which starts at 0. */
static inline uint32_t format_checksum(uint32_t checksum, const void *data, size_t bytes)
{
    return (uint32_t)crc32_z(checksum, data, bytes);
}

static inline uint32_t format_header_checksum(PartHeader header, const Section *table)
{
    header.bundle_id = header.checksum = 0;
    return format_checksum(format_checksum(0, &header, sizeof header), table,
                           header.section_count * sizeof *table);
}

/* Interleaves wrapping differences so that small ones of either sign are small: 0, -1, 1, -2. */
static inline uint64_t zigzag(uint64_t step)
{
    return step << 1 ^ -(step >> 63);
}

static inline uint64_t unzigzag(uint64_t code)
{
    return code >> 1 ^ -(code & 1);
}
