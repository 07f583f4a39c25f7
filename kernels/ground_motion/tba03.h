// Travasarou, Bray & Abrahamson (2003), Earthquake Engineering and Structural Dynamics 32(7), 1133-1155: Arias intensity.
//
//     ln median = c1 + c2 (M - 6) + c3 ln(M / 6) + c4 ln sqrt(Rrup^2 + h^2) + f1 F_NM + f2 F_RV
//                 + s11 + s12 (M - 6) on site class C,   or + s21 + s22 (M - 6) on class D
//
// tau falls with magnitude. phi is the site class's phi1 under weak shaking, and falls to its phi2 under strong.
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

struct TBA03 {
    RH_COLUMNS(c1, c2, c3, c4, h, s11, s12, s21, s22, f1, f2, phi1_B, phi2_B, phi1_C, phi2_C, phi1_D, phi2_D)
    static constexpr int distances = uses_rrup;
    struct Site { float constant, per_magnitude, phi_weak, phi_strong; };

    Row c;
    float dm, source, tau;

    RH_INLINE TBA03(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude;
        dm = m - 6.0f;
        source = c.c1 + c.c2 * dm + c.c3 * rh::log(m / 6.0f) + c.f1 * rake_within(r.rake_deg, -112.5f, -67.5f) +
                 c.f2 * rake_within(r.rake_deg, 22.5f, 157.5f);
        tau = m > 7.6f ? 0.475f : 0.611f - 0.047f * positive_part(m - 4.7f);
    }

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        const float v = soil.vs30;
        return {by_site_class(v, 0.0f, c.s11, c.s21), by_site_class(v, 0.0f, c.s12, c.s22),
                by_site_class(v, c.phi1_B, c.phi1_C, c.phi1_D), by_site_class(v, c.phi2_B, c.phi2_C, c.phi2_D)};
    }

    RH_INLINE Moments at(const TBA03&, const Site& s, const Distances& d) const {
        // Medians in m/s. The sloping part of phi starts from 0.0132, though its range starts at 0.013.
        constexpr float ln_weak = ln_constant(0.013), ln_origin = ln_constant(0.0132), ln_strong = ln_constant(0.125);
        const float ln_median = source + c.c4 * ln_hypot(d.rrup, c.h) + s.constant + s.per_magnitude * dm;
        const float between = s.phi_weak - 0.106f * (ln_median - ln_origin);
        return {ln_median, tau, ln_median <= ln_weak ? s.phi_weak : ln_median >= ln_strong ? s.phi_strong : between};
    }
};

}  // namespace rh::ground_motion
