// Which instruction sets this processor and its operating system support.
#pragma once
#include <vector>

#if defined(__x86_64__)
#include <cpuid.h>
#endif

// Best first. The last is always "baseline".
inline std::vector<const char*> supported_instruction_sets() {
    std::vector<const char*> sets;
#if defined(__x86_64__)
    unsigned a, b, c, d;
    const bool has_fma = __get_cpuid(1, &a, &b, &c, &d) && (c & bit_OSXSAVE) && (c & bit_FMA);
    if (has_fma && __get_cpuid_count(7, 0, &a, &b, &c, &d)) {
        // Wide registers are usable only if the operating system saves them when it switches threads.
        unsigned saved_state, unused;
        __asm__("xgetbv" : "=a"(saved_state), "=d"(unused) : "c"(0));
        const unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
        if ((b & avx512) == avx512 && (saved_state & 0xe6) == 0xe6) sets.push_back("avx512");
        if ((b & bit_AVX2) && (saved_state & 0x06) == 0x06) sets.push_back("avx2");
    }
#endif
    sets.push_back("baseline");
    return sets;
}
