#include "formats/input/bytes/libarchive.h"

#include <dlfcn.h>
#include <string.h>

#define SYMBOL(name) {#name, offsetof(Libarchive, name)},

static const struct {
    const char *name;
    size_t offset;
} symbols[] = {LIBARCHIVE_FUNCTIONS(SYMBOL)};

bool libarchive_load(Libarchive *library, Error *error)
{
    void *handle = dlopen("libarchive.so.13", RTLD_NOW | RTLD_NODELETE);
    bool found = handle;
    for (size_t i = 0; found && i < COUNT_OF(symbols); i++) {
        void *address = dlsym(handle, symbols[i].name);
        memcpy((char *)library + symbols[i].offset, &address, sizeof address);
        found = address;
    }
    if (!found)
        error_set(error, ERROR_FAILURE, "this file needs libarchive (Debian: libarchive13): %s",
                  dlerror());
    if (handle)
        dlclose(handle);
    return found;
}
