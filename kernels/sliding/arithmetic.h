// The sliding kernels are templates over Real: a float on the GPU, a vector of floats on the CPU.
// They count time in steps and acceleration in g, so a velocity is in g dt and a slip in g dt^2.
#pragma once

#include "common/math.h"

namespace rh {

template <class Real> using Mask = decltype(Real{} > Real{});
template <class Real> constexpr int width_of = sizeof(Real) / sizeof(float);

template <class Real> RH_INLINE float lane_of(Real x, int lane) {
    if constexpr (width_of<Real> == 1) return x;
    else return x[lane];
}

template <class Real> RH_INLINE void set_lane(Real& x, int lane, float value) {
    if constexpr (width_of<Real> == 1) x = value;
    else x[lane] = value;
}

template <class Flags> RH_INLINE bool any_lane(Flags flags) {
    if constexpr (sizeof(Flags) <= sizeof(i32)) {
        return flags;
    } else {
        u64 words[sizeof(Flags) / sizeof(u64)], found = 0;
        __builtin_memcpy(words, &flags, sizeof flags);
        for (const u64 word : words) found |= word;
        return found != 0;
    }
}

template <class Real> RH_INLINE Real larger_size(Real peak, Real x) { return max(max(x, -x), peak); }

// Terms are gathered over a stretch of record before they join the total, which would round small ones away.
template <class Real> struct Sum {
    Real recent{}, earlier{};

    RH_INLINE void add(Real term) { recent += term; }
    RH_INLINE void gather() { earlier += recent, recent = Real{}; }
    RH_INLINE Real value() const { return earlier + recent; }
};

}  // namespace rh
