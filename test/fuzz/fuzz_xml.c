/* GraphML or GEXF, whichever the text names. */
#include "test/fuzz/readers.h"

#include <string.h>

void fuzzer_start(void)
{
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *format = memmem(data, size, "gexf", 4) ? "gexf" : "graphml";
    readers_try("g", data, size, (InputOptions){.format = format});
    return 0;
}
