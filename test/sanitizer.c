/*
 * Linked into AddressSanitizer builds. Open MPI leaks from components that it has unloaded by exit,
 * where no suppression can name them, so leaks are sought only in processes that never start it.
 */
#include <sanitizer/lsan_interface.h>
#include <stdlib.h>

int __lsan_is_turned_off(void) // NOLINT(bugprone-reserved-identifier): the sanitizer's hook
{
    return getenv("OMPI_COMM_WORLD_SIZE") != NULL;
}
