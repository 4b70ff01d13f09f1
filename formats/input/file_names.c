#include "formats/input/file_names.h"

#include "formats/input/span.h"

bool path_has_extension(const char *path, const char *extensions)
{
    Span name = span_of(path);
    for (const char *dot; (dot = memrchr(name.at, '.', name.length));) {
        const Span extension = span_between(dot + 1, span_end(name));
        if (!span_among(extension, COMPRESSED_EXTENSIONS))
            return extension.length && span_among(extension, extensions);
        name = span_between(name.at, dot);
    }
    return false;
}

const char *path_base(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool name_is_auxiliary(const char *name)
{
    const Span text = span_of(name);
    const bool readme = span_starts(text, "readme") || span_starts(text, "license");
    const bool konect_notes = span_starts(text, "meta.") || span_starts(text, "ent.");
    return name[0] == '.' || name[0] == '_' || readme || konect_notes ||
           path_has_extension(name, "crc md properties offsets obl ef md5sums html pdf");
}

bool member_is_auxiliary(const char *path)
{
    for (const char *name = path, *slash; (slash = strchr(name, '/')); name = slash + 1) {
        if (name[0] == '_' || (name[0] == '.' && !strchr("./", name[1])))
            return true;
    }
    const char *name = path_base(path);
    return name_is_auxiliary(name) || span_starts(span_of(name), "rel.");
}
