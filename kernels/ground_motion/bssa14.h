// Boore, Stewart, Seyhan & Atkinson (2014), Earthquake Spectra 30(3), 1057-1085: PGA, PGV and SA.
//
//     ln median = source + (c1 + c2 (M - 4.5)) ln R + (c3 + dc3) (R - 1)                    R = sqrt(Rjb^2 + h^2)
//                 + c ln(min(V, Vc) / 760) + f2 ln(1 + PGAr / f3) + basin
//     source    = e(mechanism) + e4 (M - Mh) + e5 (M - Mh)^2  up to Mh,   e(mechanism) + e6 (M - Mh)  above
//     f2        = f4 (exp(f5 (min(V, 760) - 360)) - exp(f5 (760 - 360)))
//
// PGAr is the median PGA on rock: the first line alone. dc3 is the region's attenuation. The basin term grows with the
// depth Z1 beyond what is usual for V. phi rises with distance from R1 to R2, and falls on soil below 300 m/s.
#pragma once

#include "ground_motion/soil.h"

namespace rh::ground_motion {

struct BSSA14 {
    RH_COLUMNS(e0, e1, e2, e3, e4, e5, e6, Mh, c1, c2, c3, dc3, h, c, Vc, f4, f5, f6, f7, R1, R2, dphi_r, dphi_v, phi1,
               phi2, tau1, tau2, japan)
    static constexpr int distances = uses_rjb;
    struct Site { float linear, f2, dphi; };

    Row c;
    float source, spreading, tau, phi, ln_r1, ln_r2;

    RH_INLINE BSSA14(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude, dm = m - c.Mh;
        source = by_mechanism(r.rake_deg, c.e0, c.e1, c.e2, c.e3) + (dm <= 0.0f ? c.e4 * dm + c.e5 * dm * dm : c.e6 * dm);
        spreading = c.c1 + c.c2 * (m - 4.5f);
        tau = ramp(m, 4.5f, 5.5f, c.tau1, c.tau2);
        phi = ramp(m, 4.5f, 5.5f, c.phi1, c.phi2);
        ln_r1 = rh::log(c.R1), ln_r2 = rh::log(c.R2);
    }

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        const float v = soil.vs30, usual_m = c.japan > 0.0f ? z1_japan(v) : z1_california(v);
        const float basin = known(soil.z1_m) ? min(c.f6 * (soil.z1_m - usual_m) / 1000.0f, c.f7) : 0.0f;
        constexpr float rock_m_s = 760.0f, soil_m_s = 360.0f;
        const float linear = c.c * rh::log(min(v, c.Vc) / rock_m_s);
        const float f2 = c.f4 * (rh::exp(c.f5 * (min(v, rock_m_s) - soil_m_s)) - rh::exp(c.f5 * (rock_m_s - soil_m_s)));
        const float dphi = -ramp(rh::log(v), rh::log(225.0f), rh::log(300.0f), c.dphi_v, 0.0f);
        return {linear + basin, f2, dphi};
    }

    RH_INLINE float ln_rock(const Distances& d) const {
        return source + spreading * ln_hypot(d.rjb, c.h) + (c.c3 + c.dc3) * (rh::sqrt(d.rjb * d.rjb + c.h * c.h) - 1.0f);
    }

    RH_INLINE Moments at(const BSSA14& pga, const Site& s, const Distances& d) const {
        constexpr float f3_g = 0.1f;
        const float pga_rock_g = rh::exp(pga.ln_rock(d));
        const float nonlinear = s.f2 * log_of_positive(1.0f + pga_rock_g * (1.0f / f3_g));
        const float dphi_distance = ramp(log_of_positive(max(d.rjb, 1.0f)), ln_r1, ln_r2, 0.0f, c.dphi_r);
        return {ln_rock(d) + s.linear + nonlinear, tau, phi + dphi_distance + s.dphi};
    }
};

}  // namespace rh::ground_motion
