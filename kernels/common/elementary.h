// The building blocks, laid bare so that tests and `doctor` can check them on each backend.
#pragma once

#include "common/random.h"

namespace rh {

RH_INLINE void store_functions(float x, float* values, i64 stride) {
    values[0 * stride] = rh::exp(x);
    values[1 * stride] = rh::log(x);
    values[2 * stride] = sin_turns(x);
    values[3 * stride] = cos_turns(x);
    values[4 * stride] = normal_tail(x);
    values[5 * stride] = normal_quantile(x);
}

RH_INLINE void store_philox(const u32* counter, const u32* key, u32* words) {
    const Words<u32> out = philox(Words<u32>{counter[0], counter[1], counter[2], counter[3]}, key[0], key[1]);
    words[0] = out.a, words[1] = out.b, words[2] = out.c, words[3] = out.d;
}

}  // namespace rh
