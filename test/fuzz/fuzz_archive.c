/* Files of any format in archives, and in any compression. */
#include "test/fuzz/readers.h"

void fuzzer_start(void)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    readers_try("g", data, size, (InputOptions){0});
    return 0;
}
