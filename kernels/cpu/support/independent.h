// Marks a loop whose passes do not depend on each other.
#pragma once

// `omp simd` would give each lane its own copy of every struct in the loop, and defeat vectorisation.
#ifdef __clang__
#define RH_INDEPENDENT _Pragma("clang loop vectorize(assume_safety) interleave(disable)")
#else
#define RH_INDEPENDENT _Pragma("GCC ivdep")
#endif
