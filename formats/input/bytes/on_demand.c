#include "formats/input/bytes/on_demand.h"

#include <dlfcn.h>
#include <string.h>

bool library_load(const char *library, const LibraryFunction *functions, size_t count,
                  void *pointers, Error *error)
{
    void *handle = dlopen(library, RTLD_NOW | RTLD_NODELETE);
    bool found = handle;
    for (size_t i = 0; found && i < count; i++) {
        void *address = dlsym(handle, functions[i].name);
        memcpy((char *)pointers + functions[i].offset, (const void *)&address, sizeof address);
        found = address;
    }
    if (!found)
        error_set(error, ERROR_FAILURE, "this file needs %s (%s); install it, or free some memory",
                  library, dlerror());
    if (handle)
        dlclose(handle);
    return found;
}
