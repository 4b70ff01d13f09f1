/* What the machine offers: time, cores, memory and instruction sets. */
#pragma once

#include "common/types.h"

typedef enum { SIMD_NONE, SIMD_AVX2, SIMD_AVX512 } SimdLevel;

/* Seconds on a clock that never steps. */
double system_seconds(void);

/* This rank's share of the cores that it may run on, and of its control group's quota of them;
 * unless OMP_NUM_THREADS gives a number. */
uint32_t system_cores(void);

/* This process's resident memory: now, and at its highest. */
uint64_t system_resident_bytes(void);
uint64_t system_peak_bytes(void);

/* The best level that the processor has, lowered by GPART_SIMD=none|avx2. */
SimdLevel system_simd(void);
