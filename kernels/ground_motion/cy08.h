// Chiou & Youngs (2008), Earthquake Spectra 24(1), 173-215: PGA, PGV and SA of main shocks. p1 to p8 are its phi1 to phi8.
//
//     ln y = c1 + c1a F_RV + c1b F_NM + c7 (Ztor - 4) + c2 (M - 6) + (c2 - c3) / cn ln(1 + exp(cn (cm - M)))    source
//            + c4 ln(Rrup + c5 cosh(c6 (M - chm)+)) + (c4a - c4) ln sqrt(Rrup^2 + crb^2)                       spreading
//            + (cg1 + cg2 / cosh((M - cg3)+)) Rrup                                                             anelastic
//            + c9 tanh((Rx)+ cos^2(dip) / c9a) (1 - sqrt(Rjb^2 + Ztor^2) / (Rrup + 0.001))                     hanging wall
//     ln median = ln y + p1 ln(min(V, 1130) / 1130) + b ln(1 + y / p4) + soil depth
//
// y is the same measure on rock, not PGA. The soil's gain, 1 + b y / (y + p4), scales tau and a part of phi.
#pragma once

#include "ground_motion/soil.h"

namespace rh::ground_motion {

struct CY08 {
    RH_COLUMNS(c1, c1a, c1b, c2, c3, c4, c4a, c5, c6, c7, c9, c9a, cn, cm, chm, crb, cg1, cg2, cg3, p1, p2, p3, p4, p5,
               p6, p7, p8, tau1, tau2, sig1, sig2, sig3)
    static constexpr int distances = uses_rrup | uses_rjb | uses_rx;
    struct Site { float linear, b, phi_share; };

    Row c;
    float source, saturation_km, anelastic, per_rx, top_km, tau, phi;

    RH_INLINE CY08(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude;
        top_km = r.top_depth_km;
        source = c.c1 + c.c1a * rake_within(r.rake_deg, 30.0f, 150.0f) + c.c1b * rake_within(r.rake_deg, -120.0f, -60.0f) +
                 c.c7 * (top_km - 4.0f) + c.c2 * (m - 6.0f) + (c.c2 - c.c3) / c.cn * rh::log(1.0f + rh::exp(c.cn * (c.cm - m)));
        saturation_km = c.c5 * cosh(c.c6 * positive_part(m - c.chm));
        anelastic = c.cg1 + c.cg2 / cosh(positive_part(m - c.cg3));
        per_rx = square(cos_degrees(r.dip_deg)) / c.c9a;
        tau = ramp(m, 5.0f, 7.0f, c.tau1, c.tau2);
        phi = ramp(m, 5.0f, 7.0f, c.sig1, c.sig2);
    }

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        constexpr float rock_m_s = 1130.0f, soil_m_s = 360.0f;
        constexpr float largest_argument = 40.0f;  // keeps cosh from overflowing; its inverse is as good as 0 there
        const float v = min(soil.vs30, rock_m_s), z1_m = known(soil.z1_m) ? soil.z1_m : z1_cy08(soil.vs30);
        const float deep = c.p5 * (1.0f - 1.0f / cosh(min(c.p6 * positive_part(z1_m - c.p7), largest_argument)));
        const float shallow = c.p8 / cosh(min(0.15f * positive_part(z1_m - 15.0f), largest_argument));
        const float b = c.p2 * (rh::exp(c.p3 * (v - soil_m_s)) - rh::exp(c.p3 * (rock_m_s - soil_m_s)));
        return {c.p1 * rh::log(v / rock_m_s) + (deep + shallow), b, soil.vs30_measured > 0.0f ? 0.7f : c.sig3};
    }

    RH_INLINE Moments at(const CY08&, const Site& s, const Distances& d) const {
        const float growth = rh::exp(2.0f * clamp(d.rx * per_rx, 0.0f, 10.0f));  // tanh x = (e^2x - 1) / (e^2x + 1)
        const float reach_km = d.rrup + 0.001f;
        const float h = (growth - 1.0f) * (reach_km - rh::sqrt(d.rjb * d.rjb + top_km * top_km)) / ((growth + 1.0f) * reach_km);
        const float ln_rock = source + c.c4 * log_of_positive(d.rrup + saturation_km) + (c.c4a - c.c4) * ln_hypot(d.rrup, c.crb) +
                              anelastic * d.rrup + c.c9 * h;
        const float drive = rh::exp(ln_rock) * (1.0f / c.p4), gain = 1.0f + s.b * drive / (1.0f + drive);
        return {ln_rock + s.linear + s.b * log_of_positive(1.0f + drive), abs(gain) * tau, phi * rh::sqrt(s.phi_share + gain * gain)};
    }
};

}  // namespace rh::ground_motion
