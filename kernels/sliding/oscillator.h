// A damped oscillator, q'' + 2 zeta omega q' + omega^2 q = -a(t), under ground motion that is linear between samples.
// Each step is solved exactly (Nigam & Jennings 1969).
#pragma once

#include "sliding/arithmetic.h"

namespace rh {

// The state is (omega^2 q, omega dq/dt). Steps are increments, which keep their precision at long periods.
// Parameters: for each of the two, its response to the unbalanced force, the velocity and the ground's change; 2 zeta.
// Results: the peaks of the two, and of the absolute acceleration.
template <class Real> struct Oscillator {
    static constexpr int parameters = 7, results = 3;
    static constexpr bool slides = false, rests_below_ky = false;

    Real c[parameters], spring{}, velocity{}, peak_spring{}, peak_velocity{}, peak_acceleration{};
    float previous = 0.0f;

    RH_INLINE void start(const Real* given) {
        RH_UNROLL
        for (int k = 0; k < parameters; ++k) c[k] = given[k];
    }

    RH_INLINE void step(float ground, float) {
        const Real force = spring + previous;
        const float change = ground - previous;
        spring += c[0] * force + (c[1] * velocity + c[2] * change);
        velocity += c[3] * force + (c[4] * velocity + c[5] * change);
        previous = ground;
        peak_spring = larger_size(peak_spring, spring), peak_velocity = larger_size(peak_velocity, velocity);
        peak_acceleration = larger_size(peak_acceleration, spring + c[6] * velocity);
    }

    RH_INLINE void gather() {}
    RH_INLINE void report(Real* out) const { out[0] = peak_spring, out[1] = peak_velocity, out[2] = peak_acceleration; }
};

}  // namespace rh
