// Boore & Atkinson (2008), Earthquake Spectra 24(1), 99-138, with its erratum: PGA, PGV and SA.
//
//     ln median = source + (c1 + c2 (M - 4.5)) ln R + c3 (R - 1) + blin ln(V / 760) + bnl N(A),   R = sqrt(Rjb^2 + h^2)
//     source    = e(mechanism) + e5 (M - Mh) + e6 (M - Mh)^2  up to Mh,   e(mechanism) + e7 (M - Mh)  above
//
// A is the median PGA on rock, which is the same formula without its two site terms. The soil's slope bnl runs from b1
// at 180 m/s through b2 at 300 m/s to 0 at 760 m/s, linearly in ln V.
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

struct BA08 {
    RH_COLUMNS(c1, c2, c3, h, e1, e2, e3, e4, e5, e6, e7, Mh, blin, b1, b2, phi, tau, tau_unspecified)
    static constexpr int distances = uses_rjb;
    struct Site { float linear, bnl; };

    Row c;
    float source, spreading, tau;

    RH_INLINE BA08(const Row* row, const Rupture& r) : c(*row) {
        const float dm = r.magnitude - c.Mh;
        source = by_mechanism(r.rake_deg, c.e1, c.e2, c.e3, c.e4) + (dm <= 0.0f ? c.e5 * dm + c.e6 * dm * dm : c.e7 * dm);
        spreading = c.c1 + c.c2 * (r.magnitude - 4.5f);
        tau = known(r.rake_deg) ? c.tau : c.tau_unspecified;
    }

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        const float ln_v = rh::log(soil.vs30), ln_180 = rh::log(180.0f), ln_300 = rh::log(300.0f), ln_760 = rh::log(760.0f);
        return {c.blin * (ln_v - ln_760),
                soil.vs30 <= 300.0f ? ramp(ln_v, ln_180, ln_300, c.b1, c.b2) : ramp(ln_v, ln_300, ln_760, c.b2, 0.0f)};
    }

    RH_INLINE float ln_rock(const Distances& d) const {
        return source + spreading * ln_hypot(d.rjb, c.h) + c.c3 * (rh::sqrt(d.rjb * d.rjb + c.h * c.h) - 1.0f);
    }

    // N(A): constant under weak shaking, ln(A / 0.1 g) under strong, and between them the cubic that joins the two smoothly.
    static RH_INLINE float nonlinearity(float ln_rock_pga) {
        constexpr double weak_g = 0.03, strong_g = 0.09, floor_g = 0.06, reference_g = 0.1;
        constexpr float ln_weak = ln_constant(weak_g), floor = ln_constant(floor_g / reference_g);
        constexpr float dx = ln_constant(strong_g / weak_g), dy = ln_constant(strong_g / floor_g);
        const float x = positive_part(ln_rock_pga - ln_weak);
        const float cubic = x * x * ((3.0f * dy - dx) / (dx * dx) - (2.0f * dy - dx) / (dx * dx * dx) * x);
        return floor + (x <= dx ? cubic : x - dx + dy);
    }

    RH_INLINE Moments at(const BA08& pga, const Site& s, const Distances& d) const {
        const float shape = nonlinearity(pga.ln_rock(d));
        return {ln_rock(d) + s.linear + s.bnl * shape, tau, c.phi};
    }
};

}  // namespace rh::ground_motion
