// Campbell & Bozorgnia (2008), Earthquake Spectra 24(1), 139-171: PGA, PGV and SA.
// Campbell & Bozorgnia (2012), Earthquake Spectra 28(3), 931-941, give Arias intensity the same form.
//
//     ln median = c0 + c1 M + c2 (M - 5.5)+ + c3 (M - 6.5)+ + c7 F_RV min(Ztor, 1) + c8 F_NM               source
//                 + (c4 + c5 M) ln sqrt(Rrup^2 + c6^2)                                                     path
//                 + c9 H                                                                                   hanging wall
//                 + S(min(V, 1100); k1, c10, k2, A) + sediment(Z2.5)                                       site
//
// H is (1 - Rjb / Rrup) times tapers in M, Ztor and dip. S and the sediment term are those of soil.h, and A is the median
// PGA at V = 1100 m/s over the site's own sediments.
#pragma once

#include "ground_motion/soil.h"

namespace rh::ground_motion {

struct CB08 {
    RH_COLUMNS(period, c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, c10, c11, c12, k1, k2, k3, phi0, tau, phi_af, rho, ln_unit)
    static constexpr int distances = uses_rrup | uses_rjb;
    struct Site { float linear, stiffness, pga_1100, pga_linear, pga_stiffness; };

    Row c;
    float source, spreading, hanging_wall, near_surface, phi_base;

    RH_INLINE CB08(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude, top_km = r.top_depth_km;
        source = c.c0 + c.c1 * m + c.c2 * positive_part(m - 5.5f) + c.c3 * positive_part(m - 6.5f) +
                 c.c7 * rake_inside(r.rake_deg, 30.0f, 150.0f) * min(top_km, 1.0f) +
                 c.c8 * rake_inside(r.rake_deg, -150.0f, -30.0f) + c.ln_unit;
        spreading = c.c4 + c.c5 * m;
        const float magnitude_taper = clamp(2.0f * (m - 6.0f), 0.0f, 1.0f), depth_taper = positive_part(1.0f - top_km / 20.0f);
        const float dip_taper = min((90.0f - r.dip_deg) / 20.0f, 1.0f);
        hanging_wall = c.c9 * magnitude_taper * depth_taper * dip_taper;
        near_surface = top_km < 1.0f ? 1.0f : 0.0f;
        phi_base = at_base(c.phi0, c.phi_af);
    }

    static RH_INLINE float linear(const Row& c, float vs30, float z25_km) {
        return walling::linear(min(vs30, 1100.0f), c.k1, c.c10, c.k2) + sediment(z25_km, c.c11, c.c12 * c.k3);
    }

    static RH_INLINE Site site(const Row& c, const Row& pga, const Soil& soil) {
        // By default Z2.5 = 0.519 km + 3.595 Z1, with the Z1 that is usual for this Vs30.
        const float v = soil.vs30, z25_km = known(soil.z25_km) ? soil.z25_km : 0.519f + 3.595e-3f * z1_cy08(v);
        return {linear(c, v, z25_km), walling::stiffness(v, c.k1), linear(pga, 1100.0f, z25_km), linear(pga, v, z25_km),
                walling::stiffness(v, pga.k1)};
    }

    RH_INLINE float ln_before_site(const Distances& d, float h) const {
        return source + spreading * ln_hypot(d.rrup, c.c6) + hanging_wall * h;
    }

    RH_INLINE Moments at(const CB08& pga, const Site& s, const Distances& d) const {
        // For a rupture within 1 km of the surface, Rrup counts as at least sqrt(Rjb^2 + 1).
        const float h = 1.0f - d.rjb / max(max(d.rrup, near_surface * rh::sqrt(d.rjb * d.rjb + 1.0f)), tiny_km);
        const float ln_pga = pga.ln_before_site(d, h), rock_pga = rh::exp(ln_pga + s.pga_1100);
        const walling::Response soil = walling::nonlinear(c.k2, s.stiffness, rock_pga);
        float ln_median = ln_before_site(d, h) + s.linear + soil.ln_factor;
        // At short periods SA is never below PGA.
        if (c.period > 0.0f && c.period < 0.25f)
            ln_median = max(ln_median, ln_pga + s.pga_linear + walling::nonlinear(pga.c.k2, s.pga_stiffness, rock_pga).ln_factor);
        return {ln_median, c.tau, through_soil(c.phi0, phi_base, pga.phi_base, c.rho, soil.alpha)};
    }
};

}  // namespace rh::ground_motion
