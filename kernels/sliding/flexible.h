// A uniform shear layer in its first mode (Rathje & Bray 1999, 2000), in the discrete forms of USGS SLAMMER.
// With the modal displacement q, the slip s, the participation factor G = 4 / pi and the mode's depth average e = 2 / pi:
//
//     stuck:      q'' + 2 zeta omega q' + omega^2 q = -G a,      and the mass's average acceleration is a + e q''
//     sliding:    s'' = a + e q'' - ky
//
// A decoupled analysis keeps the first equation throughout. In a coupled one the base shear stays at its limit during slip:
//
//     (1 - G e) q'' + 2 zeta omega q' + omega^2 q = -G ky
#pragma once

#include "sliding/arithmetic.h"

namespace rh {

constexpr float participation = 4.0f / pi;
constexpr float mode_average = 2.0f / pi;
constexpr float sliding_mass = 1.0f - participation * mode_average;

// The constant-average-acceleration rule, solved for the change in velocity. The usual form finds that change as a
// difference of nearly equal numbers, which single precision cannot afford at long periods and small steps.
template <class Real> struct Mode {
    Real stiffness, viscosity;  // (omega dt)^2 and 2 zeta omega dt
    Real damping;
    Real spring{};  // omega^2 times the displacement
    Real velocity{}, acceleration{};

    RH_INLINE void start(Real omega, Real zeta) { stiffness = omega * omega, viscosity = 2.0f * zeta * omega, damping = zeta; }
    RH_INLINE Real gain(float mass) const { return 2.0f / (stiffness + 2.0f * viscosity + 4.0f * mass); }

    template <class Load, class Mass> RH_INLINE void step(Load load, Load load_change, Mass mass, Mass per_mass, Real gain) {
        const Real change = gain * (load_change - stiffness * velocity + 2.0f * mass * acceleration);
        spring += stiffness * (velocity + 0.5f * change);
        velocity += change;
        acceleration = (load - viscosity * velocity - spring) * per_mass;
    }

    RH_INLINE void step_stuck(float ground, float previous, Real gain) {
        step(-participation * ground, -participation * (ground - previous), 1.0f, 1.0f, gain);
    }

    RH_INLINE Real average_acceleration(float ground) const { return ground + mode_average * acceleration; }

    // Whether free vibration from here on is too weak to start a slip.
    RH_INLINE Mask<Real> stays_below(Real ky) const {
        const Real reach = mode_average * (1.0f + 2.0f * damping);
        return reach * reach * (spring * spring + stiffness * velocity * velocity) < ky * ky;
    }
};

// Parameters: omega dt, damping ratio. Results: the peaks of omega^2 q and of the mass-averaged acceleration.
template <class Real> struct StuckMass {
    static constexpr int parameters = 2, results = 2;
    static constexpr bool slides = false, rests_below_ky = false;

    Mode<Real> mode;
    Real gain, peak_spring{}, peak_average{};
    float previous = 0.0f;

    RH_INLINE void start(const Real* given) { mode.start(given[0], given[1]), gain = mode.gain(1.0f); }

    RH_INLINE void step(float ground, float) {
        mode.step_stuck(ground, previous, gain), previous = ground;
        peak_spring = larger_size(peak_spring, mode.spring);
        peak_average = larger_size(peak_average, mode.average_acceleration(ground));
    }

    RH_INLINE void gather() {}
    RH_INLINE void report(Real* out) const { out[0] = peak_spring, out[1] = peak_average; }
};

// Parameters: ky, omega dt, damping ratio. Results: slip, velocity.
template <class Real> struct DecoupledBlock {
    static constexpr int parameters = 3, results = 2;
    static constexpr bool slides = true, rests_below_ky = false;

    Mode<Real> mode;
    Real ky, gain, velocity{}, relative{};
    Mask<Real> sliding{};
    Sum<Real> slip;
    float previous = 0.0f;

    RH_INLINE void start(const Real* given) { ky = given[0], mode.start(given[1], given[2]), gain = mode.gain(1.0f); }

    RH_INLINE void step(float ground, float) {
        mode.step_stuck(ground, previous, gain), previous = ground;
        const Real next = mode.average_acceleration(ground) - ky, trial = velocity + 0.5f * (relative + next);
        const Mask<Real> continues = sliding && trial > 0.0f;
        slip.add(continues ? velocity + (1.0f / 6.0f) * (2.0f * relative + next) : Real{});
        velocity = continues ? trial : Real{};
        sliding = continues || (!sliding && next > 0.0f);
        relative = next;
    }

    RH_INLINE void gather() { slip.gather(); }
    RH_INLINE Mask<Real> settled() const { return !sliding && mode.stays_below(ky); }
    RH_INLINE void report(Real* out) const { out[0] = slip.value(), out[1] = velocity; }
};

// Parameters: ky, omega dt, damping ratio.
// Results: slip, velocity, the work done by the ground, and the energy dissipated or still held.
// Mechanics makes the last two equal; the scheme does not, and makes energy from nothing when it diverges.
template <class Real> struct CoupledBlock {
    static constexpr int parameters = 3, results = 4;
    static constexpr bool slides = true, rests_below_ky = false;

    Mode<Real> mode;
    Real ky, stuck_gain, sliding_gain, velocity{}, relative{};
    Mask<Real> sliding{};
    Sum<Real> slip, work, squared_velocity;
    float previous = 0.0f;

    RH_INLINE void start(const Real* given) {
        ky = given[0], mode.start(given[1], given[2]);
        stuck_gain = mode.gain(1.0f), sliding_gain = mode.gain(sliding_mass);
    }

    RH_INLINE void step(float ground, float) {
        const Real zero{}, one = zero + 1.0f, modal_before = mode.velocity;
        mode.step(-participation * (sliding ? ky : zero + ground), sliding ? zero : zero - participation * (ground - previous),
                  sliding ? zero + sliding_mass : one, sliding ? zero + 1.0f / sliding_mass : one,
                  sliding ? sliding_gain : stuck_gain);
        const Real next = mode.average_acceleration(ground) - ky, trial = velocity + 0.5f * (relative + next);
        const Mask<Real> continues = sliding && trial > 0.0f;
        const Mask<Real> stops = sliding && !continues && velocity > 0.0f;

        Real advance = sliding ? 0.5f * (velocity + trial) : zero;
        if (any_lane(stops)) advance = stops ? stop(stops, ground, next, trial) : advance;
        velocity = continues ? trial : zero, relative = continues ? next : zero;
        sliding = continues || (!sliding && next > 0.0f);

        const Real modal = 0.5f * (modal_before + mode.velocity);
        slip.add(advance), squared_velocity.add(modal * modal);
        work.add(0.5f * (previous + ground) * (advance - mode_average * modal));
        previous = ground;
    }

    // Gives the slip up to the instant of stopping. The mode then advances by the rest of the step on top of the
    // whole step that it has taken: that is SLAMMER's rule, and its results cannot be matched without it.
    RH_INLINE Real stop(Mask<Real> stops, float ground, Real next, Real trial) {
        const Real share = velocity / (velocity - trial), rest = 1.0f - share;
        const Real last_velocity = velocity + 0.5f * share * (relative + next - rest * (ground - previous));
        const Real resistance = rest * (0.5f * mode.viscosity + 0.25f * mode.stiffness * rest);
        const Real acceleration = (participation * (ky - ground) + (sliding_mass - resistance) * mode.acceleration -
                                   mode.stiffness * rest * mode.velocity) / (1.0f + resistance);
        const Real change = 0.5f * rest * (mode.acceleration + acceleration);
        mode.spring = stops ? mode.spring + mode.stiffness * rest * (mode.velocity + 0.5f * change) : mode.spring;
        mode.velocity = stops ? mode.velocity + change : mode.velocity;
        mode.acceleration = stops ? acceleration : mode.acceleration;
        return 0.5f * share * (velocity + last_velocity);
    }

    RH_INLINE void gather() { slip.gather(), work.gather(), squared_velocity.gather(); }
    RH_INLINE Mask<Real> settled() const { return !sliding && mode.stays_below(ky); }

    RH_INLINE void report(Real* out) const {
        // The modal mass is half of the whole.
        const Real kinetic = velocity * (0.5f * velocity - mode_average * mode.velocity) + 0.25f * mode.velocity * mode.velocity;
        const Real elastic = 0.25f * mode.spring * mode.spring / mode.stiffness;
        out[0] = larger_size(Real{}, slip.value()), out[1] = velocity, out[2] = work.value();
        out[3] = ky * slip.value() + 0.5f * mode.viscosity * squared_velocity.value() + kinetic + elastic;
    }
};

}  // namespace rh
