// Foulser-Piggott & Stafford (2012), Earthquake Engineering and Structural Dynamics 41(3), 431-451: Arias intensity.
//
//     ln y      = c1 + c2 (8.5 - M)^2 + (c3 + c4 M) ln sqrt(Rrup^2 + c5^2) + c6 F_RV                       on rock
//     ln median = ln y + v1 ln(V / 1100) + v2 (exp(v3 (min(V, 1100) - 280)) - exp(v3 (1100 - 280))) ln(1 + y / v4)
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

struct FPS12 {
    RH_COLUMNS(c1, c2, c3, c4, c5, c6, v1, v2, v3, v4, tau, phi)
    static constexpr int distances = uses_rrup;
    struct Site { float linear, nonlinear; };

    Row c;
    float source, spreading;

    RH_INLINE FPS12(const Row* row, const Rupture& r) : c(*row) {
        source = c.c1 + c.c2 * square(8.5f - r.magnitude) + c.c6 * rake_within(r.rake_deg, 45.0f, 135.0f);
        spreading = c.c3 + c.c4 * r.magnitude;
    }

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        constexpr float rock_m_s = 1100.0f, soil_m_s = 280.0f;
        return {c.v1 * rh::log(soil.vs30 / rock_m_s),
                c.v2 * (rh::exp(c.v3 * (min(soil.vs30, rock_m_s) - soil_m_s)) - rh::exp(c.v3 * (rock_m_s - soil_m_s)))};
    }

    RH_INLINE Moments at(const FPS12&, const Site& s, const Distances& d) const {
        const float ln_rock = source + spreading * ln_hypot(d.rrup, c.c5);
        return {ln_rock + s.linear + s.nonlinear * log_of_positive(1.0f + rh::exp(ln_rock) * (1.0f / c.v4)), c.tau, c.phi};
    }
};

}  // namespace rh::ground_motion
