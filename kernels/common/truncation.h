// A residual is truncated by moving each quantile of the normal distribution to the same quantile of the truncated one,
// which keeps the ranks of a correlated field and gives every site the renormalised distribution.
#pragma once

#include "common/math.h"

namespace rh {

struct Truncation {
    float lower_tail, upper_tail;  // the probability that is cut off at each end

    RH_INLINE bool cuts() const { return upper_tail > 0.0f; }
    RH_INLINE float kept() const { return 1.0f - lower_tail - upper_tail; }

    // In two steps, which the CPU runs as separate loops. The chance is counted from the end nearer to z.
    RH_INLINE float chance(float z) const { return (z > 0.0f ? upper_tail : lower_tail) + normal_tail(abs(z)) * kept(); }
    static RH_INLINE float quantile(float z, float chance) {
        const float from_end = normal_quantile(chance);
        return z > 0.0f ? -from_end : from_end;
    }
    RH_INLINE float apply(float z) const { return quantile(z, chance(z)); }

    // P(truncated residual > z)
    RH_INLINE float tail(float z) const { return clamp((normal_tail(z) - upper_tail) / kept(), 0.0f, 1.0f); }
};

}  // namespace rh
