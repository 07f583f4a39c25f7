// Moves a weighted mean of fields [count, rows, nodes] to a wanted value, along their covariance with it.
#pragma once

#include "common/portable.h"

namespace rh {

// weights: [count, sampled], for the nodes in `at`.
RH_INLINE float weighted_mean(i64 row, i64 count, i64 rows, i64 nodes, i64 sampled, const i32* at, const float* weights,
                              const float* fields) {
    float sum = 0.0f;
    for (i64 field = 0; field < count; ++field)
        for (i64 k = 0; k < sampled; ++k) sum += weights[field * sampled + k] * fields[(field * rows + row) * nodes + at[k]];
    return sum;
}

RH_INLINE float conditioned(float value, float shape, float gap) { return value + shape * gap; }

}  // namespace rh
