// Boore & Atkinson (2008), Earthquake Spectra 24(1), 99-138, with its erratum: PGA, PGV and SA.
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

    RH_INLINE Moments at(const BA08& pga, const Site& s, const Distances& d) const {
        // ln(A / 0.1) above 0.09 g, ln 0.6 below 0.03 g, and a cubic in x = ln(A / 0.03) between.
        constexpr float ln_003 = -3.50655790f, ln_06 = -0.51082562f, dx = 1.09861229f, dy = 0.40546511f;
        const float x = positive_part(pga.ln_rock(d) - ln_003);
        const float cubic = x * x * ((3.0f * dy - dx) / (dx * dx) - (2.0f * dy - dx) / (dx * dx * dx) * x);
        return {ln_rock(d) + s.linear + s.bnl * (ln_06 + (x <= dx ? cubic : x - dx + dy)), tau, c.phi};
    }
};

}  // namespace rh::ground_motion
