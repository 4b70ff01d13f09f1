/* Every way to cut one file of a bundle short, and a change to every one of its bytes. */
#include "common/file.h"
#include "common/hash.h"
#include "formats/bundle/reader.h"
#include "test/unit/unit.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

/* It has every kind of section. Tests run from the top of the source tree. */
#define BUNDLE "test/golden/bundles/named"

enum { MOST_BYTES = 1 << 14, RANDOM_CHANGES = 2000 };

static Manifest manifest;
static Error error;

typedef bool Reader(const char *data, size_t bytes, PartId number);

static bool read_manifest(const char *data, size_t bytes, PartId number)
{
    (void)number;
    Manifest parsed;
    const bool ok = manifest_parse(&parsed, data, bytes, &error);
    manifest_free(&parsed);
    return ok;
}

static bool read_part(const char *data, size_t bytes, PartId number)
{
    const int fd = memfd_create("part", 0);
    if (!file_write(fd, data, bytes))
        ck_abort_msg("cannot write to memory");
    Arena arena = {0};
    Part part;
    const bool ok = part_read_file(&part, fd, &manifest, number, PART_ALL, &arena, &arena, &error);
    arena_free(&arena);
    close(fd);
    return ok;
}

static void assert_all_damage_refused(const char *name, Reader *read, PartId number)
{
    char path[256];
    snprintf(path, sizeof path, BUNDLE "/%s", name);
    static char data[MOST_BYTES];
    const int fd = open(path, O_RDONLY);
    const size_t bytes = (size_t)file_read(fd, data, sizeof data);
    close(fd);
    ck_assert_uint_lt(bytes, sizeof data);
    ASSERT_OK(read(data, bytes, number), error);

    for (size_t length = 0; length <= bytes + 1; length++) {
        if (length != bytes && read(data, length, number))
            ck_abort_msg("%s was read with %zu bytes", name, length);
    }
    Random random = {number};
    for (size_t trial = 0; trial < bytes + RANDOM_CHANGES; trial++) {
        /* A single bit of each byte in turn, and then any change to any. */
        const size_t at = trial < bytes ? trial : random_below(&random, bytes);
        const uint64_t change =
            trial < bytes ? 1U << random_below(&random, 8) : 1 + random_below(&random, 255);
        const char sound = data[at];
        data[at] = (char)((uint8_t)sound ^ change);
        if (read(data, bytes, number))
            ck_abort_msg("%s was read with byte %zu changed", name, at);
        data[at] = sound;
    }
}

START_TEST(a_damaged_manifest_is_refused)
{
    assert_all_damage_refused("manifest.json", read_manifest, 0);
}
END_TEST

START_TEST(a_damaged_part_is_refused)
{
    ASSERT_OK(manifest_read(&manifest, BUNDLE, &error), error);
    for (PartId number = 0; number < manifest.part_count; number++) {
        char name[PART_NAME_ROOM];
        part_file_name(number, name);
        assert_all_damage_refused(name, read_part, number);
    }
    manifest_free(&manifest);
}
END_TEST

SUITE(bundle_damage, a_damaged_manifest_is_refused, a_damaged_part_is_refused)
