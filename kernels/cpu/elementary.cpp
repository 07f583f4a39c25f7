#include "common/elementary.h"

#include "cpu/support/bind.h"

using namespace rh;

RH_KERNEL functions(i64 n, const float* x, float* values) {
#pragma omp simd
    for (i64 i = 0; i < n; ++i) store_functions(x[i], values + i, n);
}

RH_KERNEL philox_words(i64 n, const u32* counters, const u32* keys, u32* words) {
    for (i64 i = 0; i < n; ++i) store_philox(counters + 4 * i, keys + 2 * i, words + 4 * i);
}

RH_MODULE(module) {
    bind(module, "functions", functions);
    bind(module, "philox_words", philox_words);
}
