#include "common/system.h"

#include "common/cgroup.h"
#include "common/file.h"
#include "common/ranks.h"

#include <sched.h>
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
    cpu_set_t cores;
    const bool known = sched_getaffinity(0, sizeof cores, &cores) == 0;
    const uint64_t allowed = (uint64_t)(known ? CPU_COUNT(&cores) : sysconf(_SC_NPROCESSORS_ONLN));
    /* Part of a core is worth a thread. More threads would use the quota up early, and all stall.
     */
    const uint64_t quota = cgroup_millicores(OWN_CGROUPS) / ranks_on_host();
    const uint64_t by_quota = quota / 1000 + (quota % 1000 != 0);
    return (uint32_t)MAX(MIN(allowed / ranks_per_core(), by_quota), 1);
}

/* Not getrusage, whose peak is inherited across exec from whatever started the program. */
static uint64_t status_bytes(const char *field)
{
    return file_read_number("/proc/self", "status", field, 0) << 10;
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
