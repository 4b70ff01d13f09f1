/* What the machine offers: time, threads, memory and instruction sets. */
#pragma once

#include "common/types.h"

enum { MAX_THREADS = 1024 };

typedef enum { SIMD_NONE, SIMD_AVX2, SIMD_AVX512 } SimdLevel;

/* Seconds on a clock that never steps. */
double system_seconds(void);

/* Sets the size of parallel regions; 0 takes this rank's share of the cores that it may run on. */
void system_set_threads(uint32_t threads);
uint32_t system_threads(void);

/* The caller's number in its parallel region. */
uint32_t system_thread(void);

/* This process's resident memory: now, and at its highest. */
uint64_t system_resident_bytes(void);
uint64_t system_peak_bytes(void);

/* The best level that the processor has, lowered by GPART_SIMD=none|avx2. */
SimdLevel system_simd(void);
