/* Stands in for libFuzzer: runs a target once on each file named. */
#include "test/fuzz/support.h"

static void replay(const char *path)
{
    FILE *file = fopen(path, "rb");
    REQUIRE(file && fseek(file, 0, SEEK_END) == 0);
    const size_t size = (size_t)ftell(file);
    REQUIRE(fseek(file, 0, SEEK_SET) == 0);
    uint8_t *data = NEW(uint8_t, size); /* Exactly so long, for the sanitizer to guard. */
    REQUIRE(data && fread(data, 1, size, file) == size);
    fclose(file);
    LLVMFuzzerTestOneInput(data, size);
    memory_free(data);
}

int main(int argc, char **argv)
{
    LLVMFuzzerInitialize(&argc, &argv);
    for (int i = 1; i < argc; i++)
        replay(argv[i]);
    printf("%s: %d cases replayed\n", argv[0], argc - 1);
    return 0;
}
