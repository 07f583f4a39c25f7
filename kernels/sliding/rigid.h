// Rigid blocks. Under a ground acceleration a(t), the slip s of Newmark's (1965) block obeys
//
//     s'' = a - ky   while s' > 0 or a > ky,   and is constant otherwise.
//
// On an inclined plane the driving and the normal force both follow the shaking, and the block can slip either way:
//
//     s'' = (1 + a_up) sin(dip) + a cos(dip) -/+ mu ((1 + a_up) cos(dip) - a sin(dip))
//
// Both use the trapezoid rule of USGS SLAMMER, and hold twice the velocity to save its halving.
#pragma once

#include "sliding/arithmetic.h"

namespace rh {

// Newmark (1965): slip is downslope only, and positive accelerations drive it.
// Parameters: ky. Results: slip, velocity.
template <class Real> struct RigidBlock {
    static constexpr int parameters = 1, results = 2;
    static constexpr bool slides = true, rests_below_ky = true;

    Real ky, speed{};
    Real carried{};  // the speed plus the relative acceleration: this sample's share of the next speed
    Sum<Real> speeds;

    RH_INLINE void start(const Real* given) { ky = given[0]; }

    RH_INLINE void step(float ground, float) {
        const Real relative = ground - ky, trial = carried + relative;
        const Mask<Real> moving = trial > 0.0f;
        speed = moving ? trial : Real{};
        carried = moving ? trial + relative : Real{};
        speeds.add(speed);
    }

    RH_INLINE void gather() { speeds.gather(); }
    RH_INLINE Mask<Real> settled() const { return speed == 0.0f; }
    RH_INLINE void report(Real* out) const { out[0] = 0.5f * speeds.value() - 0.25f * speed, out[1] = 0.5f * speed; }
};

// Korzec & Jankowski (2021), with the sign of their Eq. 3 corrected: a block on an inclined plane.
// The ground's horizontal acceleration is positive into the hill, so that positive values drive slip downhill.
// Parameters: sine and cosine of the dip, static and kinetic friction, scale factor.
// Results: net slip downhill, velocity, slip uphill, samples without contact.
template <class Real> struct InclinedBlock {
    static constexpr int parameters = 5, results = 4;
    static constexpr bool slides = true, rests_below_ky = false;

    Real sine, cosine, static_friction, kinetic_friction, scale;
    Real speed{}, relative{}, airborne{};
    Sum<Real> speeds, uphill_speeds;

    RH_INLINE void start(const Real* given) {
        sine = given[0], cosine = given[1], static_friction = given[2], kinetic_friction = given[3], scale = given[4];
    }

    RH_INLINE void step(float ground, float upward) {
        const Real zero{}, inward = scale * ground, weight = 1.0f + scale * upward;
        const Real driving = weight * sine + inward * cosine, contact = weight * cosine - inward * sine;
        const Real normal = max(contact, zero), grip = static_friction * normal, drag = kinetic_friction * normal;
        airborne += contact > 0.0f ? zero : zero + 1.0f;

        const Real onward = speed > 0.0f ? driving - drag : driving + drag;
        const Real trial = speed + relative + onward;
        const Mask<Real> continues = speed > 0.0f ? trial > 0.0f : (speed < 0.0f && trial < 0.0f);
        // A block that has just stopped may set off the other way within the same step.
        const Real from_rest = (driving > grip && speed <= 0.0f)    ? driving - drag
                               : (driving < -grip && speed >= 0.0f) ? driving + drag
                                                                    : zero;
        relative = continues ? onward : from_rest;
        speed = continues ? trial : from_rest;
        speeds.add(speed), uphill_speeds.add(max(-speed, zero));
    }

    RH_INLINE void gather() { speeds.gather(), uphill_speeds.gather(); }
    RH_INLINE Mask<Real> settled() const { return speed == 0.0f; }

    RH_INLINE void report(Real* out) const {
        out[0] = 0.5f * speeds.value() - 0.25f * speed, out[1] = 0.5f * speed;
        out[2] = 0.5f * uphill_speeds.value() - 0.25f * max(-speed, Real{}), out[3] = airborne;
    }
};

}  // namespace rh
