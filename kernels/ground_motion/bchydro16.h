// Abrahamson, Gregor & Addo (2016), Earthquake Spectra 32(1), 23-44: PGA and SA of subduction earthquakes.
//
//     ln median = t1 + 0.9 dC1 + 0.9 min(M - 7.8 - dC1, 0) + t13 (10 - M)^2 + F (t10 + t11 (min(Zhyp, 120) - 60))   source
//                 + (t2 + t14 F + 0.1 (M - 7.8)) ln(R + 10 exp(0.4 (M - 6))) + t6 R + back-arc                     path
//                 + S(min(V, 1000); vlin, t12, b, A)                                                               site
//
// t is theta. F is 1 in the slab, where R is Rhyp, and 0 on the interface, where R is Rrup. dC1 moves the magnitude at which
// scaling breaks. S is the response of soil.h, and A the median PGA at V = 1000 m/s.
#pragma once

#include "ground_motion/soil.h"

namespace rh::ground_motion {

struct BCHYDRO16 {
    RH_COLUMNS(vlin, b, theta1, theta2, theta6, theta7, theta8, theta10, theta11, theta12, theta13, theta14, theta15,
               theta16, phi, tau, dc1, slab, backarc)
    static constexpr int distances = uses_rrup | uses_rhyp;
    struct Site { float linear, stiffness, pga_1000; };

    Row c;
    float source, spreading, saturation_km, backarc_slope, backarc_from_km;

    RH_INLINE BCHYDRO16(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude;
        const bool slab = c.slab > 0.0f;
        constexpr float break_magnitude = 7.8f, magnitude_slope = 0.9f;
        const float magnitude = c.theta1 + magnitude_slope * c.dc1 + magnitude_slope * min(m - break_magnitude - c.dc1, 0.0f) +
                                c.theta13 * square(10.0f - m);
        const float depth = slab ? c.theta10 + c.theta11 * (min(r.hypocentre_depth_km, 120.0f) - 60.0f) : 0.0f;
        source = magnitude + depth + c.backarc * (slab ? c.theta7 : c.theta15);
        spreading = c.theta2 + c.theta14 * c.slab + 0.1f * (m - break_magnitude);
        saturation_km = 10.0f * rh::exp(0.4f * (m - 6.0f));
        backarc_slope = c.backarc * (slab ? c.theta8 : c.theta16);
        backarc_from_km = slab ? 85.0f : 100.0f;
    }

    // Vs30 itself chooses the branch, though the formula caps it at 1000 m/s: so the median jumps at a vlin above that.
    static RH_INLINE Site site(const Row& c, const Row& pga, const Soil& soil) {
        const float u = min(soil.vs30, 1000.0f), pga_1000 = walling::linear(1000.0f, pga.vlin, pga.theta12, pga.b);
        if (soil.vs30 >= c.vlin) return {(c.theta12 + c.b * walling::n) * rh::log(u / c.vlin), walling::c, pga_1000};
        return {walling::linear(u, c.vlin, c.theta12, c.b), walling::stiffness(u, c.vlin), pga_1000};
    }

    RH_INLINE Moments at(const BCHYDRO16& pga, const Site& s, const Distances& d) const {
        const float r = c.slab > 0.0f ? d.rhyp : d.rrup;
        const float ln_r = log_of_positive(r + saturation_km), ln_far = log_of_positive(max(r, backarc_from_km) * (1.0f / 40.0f));
        const float ln_before_site = source + spreading * ln_r + c.theta6 * r + backarc_slope * ln_far;
        const float ln_pga = pga.source + pga.spreading * ln_r + pga.c.theta6 * r + pga.backarc_slope * ln_far + s.pga_1000;
        return {ln_before_site + s.linear + walling::nonlinear(c.b, s.stiffness, rh::exp(ln_pga)).ln_factor, c.tau, c.phi};
    }
};

}  // namespace rh::ground_motion
