// From a curve to its level at a given rate.
#pragma once

#include "common/math.h"

namespace rh {

// Rates below this are zero. It keeps logarithms finite.
constexpr float smallest_rate = 1e-20f;

// The fraction of a step beyond the second of four equally spaced rates at which `ln_target` is met. The logarithm is
// taken as a cubic where all four rates are positive, and the rate as linear where it falls to nothing.
RH_INLINE float fraction_of_step(float before, float above, float below, float after, float target, float ln_target) {
    const float a = log_of_positive(max(before, smallest_rate)), b = log_of_positive(above);
    const float c = log_of_positive(max(below, smallest_rate)), d = log_of_positive(max(after, smallest_rate));
    const float fall = min(c - b, -1e-7f), straight = (ln_target - b) / fall;
    const float limit = -0.9f * fall;  // keeps the cubic monotonic at a corner of the curve
    const float bend_here = clamp(a - 2 * b + c, -limit, limit), bend_next = clamp(b - 2 * c + d, -limit, limit);
    const float first = before > smallest_rate ? bend_here : (after > smallest_rate ? bend_next : 0.0f);
    const float second = after > smallest_rate ? bend_next : first;
    float t = straight;
    RH_UNROLL
    for (int pass = 0; pass < 3; ++pass) t = straight + t * (1 - t) * ((2 - t) * first + (1 + t) * second) / (6 * fall);
    return below > smallest_rate ? t : 1.0f - target / above;
}

// The four rates about a target, on a curve that is at least the target at its first `reached` levels.
struct Bracket {
    float before, above, below, after, step;

    static RH_INLINE Bracket of(const float* curve, i64 levels, i64 reached) {
        const i64 k = clamp<i64>(reached - 1, 0, levels - 2);
        return {k > 0 && reached < levels ? curve[k - 1] : 0.0f, curve[k], curve[k + 1], k + 2 < levels ? curve[k + 2] : 0.0f, float(k)};
    }

    // It is 0 below the first level, and extrapolated up to seven steps past the last.
    RH_INLINE float level(float target, float ln_first, float ln_step) const {
        const float fraction = fraction_of_step(before, above, below, after, target, rh::log(target));
        const float found = rh::exp(ln_first + ln_step * (step + min(fraction, 8.0f)));
        return above >= target ? found : above * 0.0f;  // NaN stays NaN
    }
};

}  // namespace rh
