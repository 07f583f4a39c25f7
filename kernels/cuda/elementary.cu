#include "common/elementary.h"
#include "cuda/launch.cuh"

using namespace rh;

RH_KERNEL functions(i64 n, const float* x, float* values) {
    for (i64 i = first_item(); i < n; i += item_stride()) store_functions(x[i], values + i, n);
}

RH_KERNEL philox_words(i64 n, const u32* counters, const u32* keys, u32* words) {
    for (i64 i = first_item(); i < n; i += item_stride()) store_philox(counters + 4 * i, keys + 2 * i, words + 4 * i);
}
