/*
 * libarchive is loaded by the first file that needs it. With what it depends on, it takes about 4
 * ms to load, which would be most of a short run.
 */
#pragma once

#include "common/error.h"

#include <archive.h>
#include <archive_entry.h>

#define LIBARCHIVE_FUNCTIONS(EACH)                 \
    EACH(archive_entry_filetype)                   \
    EACH(archive_entry_is_encrypted)               \
    EACH(archive_entry_pathname)                   \
    EACH(archive_entry_size)                       \
    EACH(archive_errno)                            \
    EACH(archive_error_string)                     \
    EACH(archive_filter_count)                     \
    EACH(archive_read_data)                        \
    EACH(archive_read_free)                        \
    EACH(archive_read_header_position)             \
    EACH(archive_read_new)                         \
    EACH(archive_read_next_header)                 \
    EACH(archive_read_open)                        \
    EACH(archive_read_set_seek_callback)           \
    EACH(archive_read_support_filter_bzip2)        \
    EACH(archive_read_support_filter_lz4)          \
    EACH(archive_read_support_filter_xz)           \
    EACH(archive_read_support_format_empty)        \
    EACH(archive_read_support_format_raw)          \
    EACH(archive_read_support_format_tar)          \
    EACH(archive_read_support_format_zip_seekable) \
    EACH(archive_read_support_format_zip_streamable)

#define LIBARCHIVE_POINTER(name) typeof(name) *(name);

typedef struct {
    LIBARCHIVE_FUNCTIONS(LIBARCHIVE_POINTER)
} Libarchive;

/* The library then stays loaded. */
bool libarchive_load(Libarchive *library, Error *error) MUST_CHECK;
