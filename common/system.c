#include "common/system.h"

#include "common/ranks.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

double system_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

static uint32_t share_of_cores(void)
{
    if (getenv("OMP_NUM_THREADS"))
        return system_threads();
    /* A rank pinned to some cores has them to itself, unless the host has too few to go round. */
    const long allowed = omp_get_num_procs();
    const long online = MAX(sysconf(_SC_NPROCESSORS_ONLN), allowed);
    return (uint32_t)MAX(MIN(allowed, online / ranks_on_host()), 1);
}

void system_set_threads(uint32_t threads)
{
    omp_set_dynamic(0);
    omp_set_num_threads((int)MIN(threads ? threads : share_of_cores(), MAX_THREADS));
}

uint32_t system_threads(void)
{
    return (uint32_t)omp_get_max_threads();
}

uint32_t system_thread(void)
{
    return (uint32_t)omp_get_thread_num();
}

/* Not getrusage, whose peak is inherited across exec from whatever started the program. */
static uint64_t status_bytes(const char *field)
{
    FILE *status = fopen("/proc/self/status", "re");
    if (!status)
        return 0;
    uint64_t kibibytes = 0;
    char line[256];
    while (fgets(line, sizeof line, status)) {
        if (strncmp(line, field, strlen(field)) == 0)
            kibibytes = strtoull(line + strlen(field), NULL, 10);
    }
    fclose(status);
    return kibibytes << 10;
}

uint64_t system_resident_bytes(void)
{
    return status_bytes("VmRSS:");
}

uint64_t system_peak_bytes(void)
{
    return status_bytes("VmHWM:");
}

SimdLevel system_simd(void)
{
    SimdLevel level = SIMD_NONE;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2"))
        level = __builtin_cpu_supports("avx512f") ? SIMD_AVX512 : SIMD_AVX2;
#endif
    const char *cap = getenv("GPART_SIMD");
    if (cap && strcmp(cap, "none") == 0)
        return SIMD_NONE;
    return cap && strcmp(cap, "avx2") == 0 ? MIN(level, SIMD_AVX2) : level;
}
