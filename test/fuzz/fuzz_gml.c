/* A GML file. */
#include "test/fuzz/readers.h"

void fuzzer_start(void)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    readers_try("g", data, size, (InputOptions){.format = "gml"});
    return 0;
}
