// Campbell & Bozorgnia (2019), Earthquake Spectra 35(3): Arias intensity, in the California and global form.
// Its PGA row is Campbell & Bozorgnia (2014), Earthquake Spectra 30(3), 1087-1115.
//
//     ln median = magnitude + mechanism + hypocentral depth + dip                                          source
//                 + (c5 + c6 M) ln sqrt(Rrup^2 + c7^2) + c20 (Rrup - 80)+                                  path
//                 + c10 H                                                                                  hanging wall
//                 + S(V; k1, c11, k2, A) + sediment(Z2.5)                                                  site
//
// H has one quadratic in Rx over the rupture, out to R1 = W cos(dip), and another from there to R2 = 62 M - 350. S and the
// sediment term are those of soil.h, and A is the median PGA at V = 1100 m/s with the Z2.5 that is usual for rock.
#pragma once

#include "ground_motion/soil.h"

namespace rh::ground_motion {

struct CB19 {
    RH_COLUMNS(c0, c1, c2, c3, c4, c5, c6, c7, c8, c9, c10, c11, c14, c16, c17, c18, c19, c20, a2, h1, h2, h3, h5, h6, k1,
               k2, k3, phi1, phi2, tau1, tau2, rho1, rho2, phi_af)
    static constexpr int distances = uses_rrup | uses_rjb | uses_rx;
    struct Site { float linear, stiffness, pga_1100; };

    Row c;
    float source, spreading, hanging_wall, r1_km, per_r1, per_r2, tau, phi, phi_base, rho;

    RH_INLINE CB19(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude;
        const float magnitude = c.c0 + c.c1 * m + c.c2 * positive_part(m - 4.5f) + c.c3 * positive_part(m - 5.5f) +
                                c.c4 * positive_part(m - 6.5f);
        const float style = c.c8 * rake_inside(r.rake_deg, 30.0f, 150.0f) + c.c9 * rake_inside(r.rake_deg, -150.0f, -30.0f);
        const float mechanism = style * clamp(m - 4.5f, 0.0f, 1.0f);
        const float depth = clamp(r.hypocentre_depth_km - 7.0f, 0.0f, 13.0f) * ramp(m, 5.5f, 6.5f, c.c17, c.c18);
        const float dip = c.c19 * r.dip_deg * clamp(5.5f - m, 0.0f, 1.0f);
        source = magnitude + mechanism + depth + dip;
        spreading = c.c5 + c.c6 * m;
        hanging_wall = c.c10 * clamp(m - 5.5f, 0.0f, 1.0f) * (1.0f + c.a2 * (m - 6.5f)) *
                       positive_part(1.0f - 0.06f * r.top_depth_km) * (90.0f - r.dip_deg) / 45.0f;
        r1_km = r.width_km * cos_degrees(r.dip_deg);
        const float r2_past_r1 = 62.0f * m - 350.0f - r1_km;
        per_r1 = 1.0f / max(r1_km, tiny_km);
        per_r2 = 1.0f / (abs(r2_past_r1) < tiny_km ? tiny_km : r2_past_r1);
        tau = ramp(m, 4.5f, 5.5f, c.tau1, c.tau2);
        phi = ramp(m, 4.5f, 5.5f, c.phi1, c.phi2);
        rho = ramp(m, 4.5f, 5.5f, c.rho1, c.rho2);
        phi_base = at_base(phi, c.phi_af);
    }

    static RH_INLINE float linear(const Row& c, float vs30, float z25_km) {
        const float depth_km = known(z25_km) ? z25_km : rh::exp(7.089f - 1.144f * rh::log(vs30));
        return walling::linear(vs30, c.k1, c.c11, c.k2) + sediment(depth_km, c.c14, c.c16 * c.k3);
    }

    static RH_INLINE Site site(const Row& c, const Row& pga, const Soil& soil) {
        return {linear(c, soil.vs30, soil.z25_km), walling::stiffness(soil.vs30, c.k1), linear(pga, 1100.0f, not_a_number())};
    }

    RH_INLINE float ln_before_site(const Distances& d) const {
        const float u = d.rx * per_r1, w = (d.rx - r1_km) * per_r2;
        const float over = c.h1 + u * (c.h2 + u * c.h3), beyond = positive_part(1.0f + w * (c.h5 + w * c.h6));
        const float h = (d.rx < 0.0f ? 0.0f : d.rx < r1_km ? over : beyond) * (1.0f - d.rjb / max(d.rrup, tiny_km));
        return source + spreading * ln_hypot(d.rrup, c.c7) + hanging_wall * h + c.c20 * positive_part(d.rrup - 80.0f);
    }

    RH_INLINE Moments at(const CB19& pga, const Site& s, const Distances& d) const {
        const walling::Response soil = walling::nonlinear(c.k2, s.stiffness, rh::exp(pga.ln_before_site(d) + s.pga_1100));
        return {ln_before_site(d) + s.linear + soil.ln_factor, through_soil(tau, tau, pga.tau, rho, soil.alpha),
                through_soil(phi, phi_base, pga.phi_base, rho, soil.alpha)};
    }
};

}  // namespace rh::ground_motion
