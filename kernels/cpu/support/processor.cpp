// Which instruction sets this processor and its operating system support, best first.
#include <nanobind/nanobind.h>

#if defined(__x86_64__)
#include <cpuid.h>

static void add_vector_sets(nanobind::list& sets) {
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE) || !(c & bit_FMA)) return;
    unsigned saved_state, unused;
    __asm__("xgetbv" : "=a"(saved_state), "=d"(unused) : "c"(0));
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return;
    const unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL;
    if ((b & avx512) == avx512 && (saved_state & 0xe6) == 0xe6) sets.append("avx512");
    if ((b & bit_AVX2) && (saved_state & 0x06) == 0x06) sets.append("avx2");
}
#else
static void add_vector_sets(nanobind::list&) {}
#endif

NB_MODULE(processor, module) {
    module.def("instruction_sets", [] {
        nanobind::list sets;
        add_vector_sets(sets);
        sets.append("baseline");
        return sets;
    });
}
