/* The text of a .properties file, a zero byte, and the bits of the .graph file. */
#include "test/fuzz/readers.h"

#include <string.h>

void fuzzer_start(void)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const uint8_t *zero = memchr(data, 0, size);
    if (!zero)
        return 0;
    const size_t length = (size_t)(zero - data);
    support_save("g.properties", data, length);
    readers_try("g.graph", zero + 1, size - length - 1, (InputOptions){.format = "webgraph"});
    return 0;
}
