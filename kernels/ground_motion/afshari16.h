// Afshari & Stewart (2016), Earthquake Spectra 32(4), 2057-2081: significant duration, with California's basin depths.
//
//     ln median = ln(source + path) + c4 ln(min(V, 600) / vref) + c5 min(Z1 - usual Z1, 200 m)
//
// The source lasts b0 seconds up to M = m1, and above that Brune's duration for a stress that grows with magnitude. The path
// adds c1, c2 and c3 seconds for each km up to 10 km, up to 50 km and beyond.
#pragma once

#include "ground_motion/brune.h"
#include "ground_motion/soil.h"

namespace rh::ground_motion {

struct AFSHARI16 {
    RH_COLUMNS(m1, m2, b0_NM, b0_RV, b0_SS, b0_U, b1_NM, b1_RV, b1_SS, b1_U, b2, b3, c1, c2, c3, c4, c5, vref, tau1,
               tau2, phi1, phi2)
    static constexpr int distances = uses_rrup;
    struct Site { float linear; };

    Row c;
    float source_s, tau, phi;

    RH_INLINE AFSHARI16(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude;
        const float ln_stress_bar = by_mechanism(r.rake_deg, c.b1_U, c.b1_SS, c.b1_NM, c.b1_RV) + c.b2 * (min(m, c.m2) - 6.0f) +
                                    c.b3 * positive_part(m - c.m2);
        source_s = m <= c.m1 ? by_mechanism(r.rake_deg, c.b0_U, c.b0_SS, c.b0_NM, c.b0_RV) : source_duration_s(m, ln_stress_bar);
        tau = ramp(m, 6.5f, 7.0f, c.tau1, c.tau2);
        phi = ramp(m, 5.5f, 5.75f, c.phi1, c.phi2);
    }

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        const float basin = known(soil.z1_m) ? c.c5 * min(soil.z1_m - z1_california(soil.vs30), 200.0f) : 0.0f;
        return {c.c4 * rh::log(min(soil.vs30, 600.0f) / c.vref) + basin};
    }

    RH_INLINE Moments at(const AFSHARI16&, const Site& s, const Distances& d) const {
        const float path_s = c.c1 * min(d.rrup, 10.0f) + c.c2 * clamp(d.rrup - 10.0f, 0.0f, 40.0f) + c.c3 * positive_part(d.rrup - 50.0f);
        return {rh::log(source_s + path_s) + s.linear, tau, phi};
    }
};

}  // namespace rh::ground_motion
