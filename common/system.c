#include "common/system.h"

#include "common/ranks.h"

#include <sched.h>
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

uint32_t system_cores(void)
{
    const char *wanted = getenv("OMP_NUM_THREADS");
    const uint64_t threads = wanted ? strtoull(wanted, NULL, 10) : 0;
    if (threads)
        return (uint32_t)MIN(threads, UINT32_MAX);
    /* A rank pinned to some cores has them to itself, unless the host has too few to go round. */
    cpu_set_t cores;
    const long online = sysconf(_SC_NPROCESSORS_ONLN);
    const long allowed =
        sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : online;
    return (uint32_t)MAX(MIN(allowed, MAX(online, allowed) / ranks_on_host()), 1);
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
