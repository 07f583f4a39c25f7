// Abrahamson & Silva (2008), Earthquake Spectra 24(1), 67-97, with its errata: PGA, PGV and SA of main shocks.
//
//     ln median = a1 + m (M - 6.75) + a8 (8.5 - M)^2 + a12 F_RV + a13 F_NM + a16 min(Ztor / 10, 1)         source
//                 + (a2 + 0.265 (M - 6.75)) ln sqrt(Rrup^2 + 4.5^2) + a18 (Rrup - 100)+ taper(M)            path
//                 + a14 H                                                                                  hanging wall
//                 + S(min(V, V1); vlin, a10, b, A) + soil depth                                            site
//
// m is -0.231 up to M = 6.75 and -0.398 above. H is a product of tapers in Rjb, Rx, Ztor, M and dip; that in dip is the
// errata's. S is the response of soil.h, and A the median PGA at V = 1100 m/s. The soil's slope narrows tau and phi.
#pragma once

#include "ground_motion/soil.h"

namespace rh::ground_motion {

struct AS08 {
    RH_COLUMNS(period, is_pgv, vlin, b, a1, a2, a8, a10, a12, a13, a14, a16, a18, s1_inferred, s2_inferred,
               s1_measured, s2_measured, s3, s4, rho)
    static constexpr int distances = uses_rrup | uses_rjb | uses_rx;
    static constexpr float rock_m_s = 1100.0f;
    struct Site { float linear, stiffness, measured; };

    // The median at Vs30 = 1100 m/s is source + spreading ln R + hanging_wall H + far (Rrup - 100)+.
    struct Rock { float source, spreading, hanging_wall, far; };

    Row c;
    Rock rock;
    float per_breadth, top_km, tau, phi_inferred, phi_measured, base_inferred, base_measured;

    RH_INLINE AS08(const Row* row, const Rupture& r) : c(*row) {
        const float ln_td = ln_10 * (0.3f * r.magnitude - 1.25f);
        rock = c.period > rh::exp(ln_td) ? constant_displacement(row, r, ln_td) : rock_terms(c, r);
        per_breadth = 1.0f / max(r.width_km * cos_degrees(r.dip_deg), tiny_km);
        top_km = r.top_depth_km;
        tau = ramp(r.magnitude, 5.0f, 7.0f, c.s3, c.s4);
        phi_inferred = ramp(r.magnitude, 5.0f, 7.0f, c.s1_inferred, c.s2_inferred);
        phi_measured = ramp(r.magnitude, 5.0f, 7.0f, c.s1_measured, c.s2_measured);
        constexpr float phi_amplification = 0.3f;
        base_inferred = at_base(phi_inferred, phi_amplification);
        base_measured = at_base(phi_measured, phi_amplification);
    }

    // The Vs30 above which stiffer ground makes no more difference.
    static RH_INLINE float v1(const Row& c) {
        const float t = c.period, ln_t = log_of_positive(max(t, 0.5f));
        const float sloping = rh::exp(t <= 1.0f ? 8.0f - 0.795f * (ln_t - rh::log(0.21f)) : 6.76f - 0.297f * ln_t);
        const float flat = c.is_pgv > 0.0f ? 862.0f : t <= 0.5f ? 1500.0f : 700.0f;
        return (t > 0.5f) & (t < 2.0f) ? sloping : flat;
    }

    static RH_INLINE float linear(const Row& c, float vs30) { return walling::linear(min(vs30, v1(c)), c.vlin, c.a10, c.b); }

    static RH_INLINE Rock rock_terms(const Row& c, const Rupture& r) {
        const float m = r.magnitude, dm = m - 6.75f;
        const float source = c.a1 + (dm <= 0.0f ? -0.231f : -0.398f) * dm + c.a8 * square(8.5f - m) +
                             c.a12 * rake_inside(r.rake_deg, 30.0f, 150.0f) + c.a13 * rake_inside(r.rake_deg, -120.0f, -60.0f) +
                             c.a16 * min(r.top_depth_km / 10.0f, 1.0f);
        const float magnitude_taper = clamp(m - 6.0f, 0.0f, 1.0f), dip_taper = min((90.0f - r.dip_deg) / 60.0f, 1.0f);
        const float taper = magnitude_taper * dip_taper;
        return {source + linear(c, rock_m_s), c.a2 + 0.265f * dm, c.a14 * taper, c.a18 * ramp(m, 5.5f, 6.5f, 1.0f, 0.5f)};
    }

    // Beyond the period Td, the rock spectrum keeps the displacement that it has at Td.
    static RH_INLINE Rock constant_displacement(const Row* row, const Rupture& r, float ln_td) {
        const Row* above = row;
        while (above[-1].period > rh::exp(ln_td)) --above;
        const Row* below = above[-1].period > 0.0f ? above - 1 : above;
        const float w = below == above ? 0.0f : ramp(ln_td, rh::log(below->period), rh::log(above->period), 0.0f, 1.0f);
        const Rock a = rock_terms(*below, r), b = rock_terms(*above, r);
        return {a.source + w * (b.source - a.source) + 2.0f * (ln_td - rh::log(row->period)),
                a.spreading + w * (b.spreading - a.spreading), a.hanging_wall + w * (b.hanging_wall - a.hanging_wall),
                a.far + w * (b.far - a.far)};
    }

    static RH_INLINE float default_z1_m(float vs30) {
        const float ln_ratio = log_of_positive(max(vs30, 180.0f) / (vs30 <= 500.0f ? 180.0f : 500.0f));
        return rh::exp(vs30 <= 500.0f ? 6.745f - 1.35f * ln_ratio : 5.394f - 4.48f * ln_ratio);
    }

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        const float v = soil.vs30, t = c.period + c.is_pgv;  // PGV counts as 1 s
        const float usual_m = default_z1_m(v), z1_m = known(soil.z1_m) ? soil.z1_m : usual_m;
        const float e2 = -0.25f * log_of_positive(v / 1000.0f) * log_of_positive(clamp(t, 0.35f, 2.0f) / 0.35f);
        const float floor = -(c.a10 + c.b * walling::n) * log_of_positive(min(v, v1(c)) / min(v1(c), 1000.0f));
        // Soil that is shallower than usual shakes less at long periods, but never less than rock does.
        const float ln_depth_ratio = log_of_positive((z1_m + 50.0f) / (usual_m + 50.0f));
        const float against_usual = v < 1000.0f ? max(e2 * ln_depth_ratio, floor) : 0.0f;
        const float deep_basin = 0.0625f * positive_part(t - 2.0f) * log_of_positive(max(z1_m, 200.0f) / 200.0f);
        const float depth = against_usual + deep_basin;
        return {linear(c, v) - linear(c, rock_m_s) + depth, walling::stiffness(v, c.vlin), soil.vs30_measured};
    }

    RH_INLINE Moments at(const AS08& pga, const Site& s, const Distances& d) const {
        const float past_top = d.rx >= top_km ? 1.0f : positive_part(d.rx) * (1.0f / max(top_km, tiny_km));
        const float nearness = positive_part(1.0f - d.rjb * (1.0f / 30.0f));
        const float over_rupture = clamp(0.5f + 0.5f * d.rx * per_breadth, 0.0f, 1.0f);
        const float h = nearness * over_rupture * past_top;
        const float ln_r = ln_hypot(d.rrup, 4.5f), beyond_km = positive_part(d.rrup - 100.0f);
        const float ln_rock = rock.source + rock.spreading * ln_r + rock.hanging_wall * h + rock.far * beyond_km;
        const float ln_pga = pga.rock.source + pga.rock.spreading * ln_r + pga.rock.hanging_wall * h + pga.rock.far * beyond_km;
        const walling::Response soil = walling::nonlinear(c.b, s.stiffness, rh::exp(ln_pga));

        const bool measured = s.measured > 0.0f;
        const float phi = measured ? phi_measured : phi_inferred, base = measured ? base_measured : base_inferred;
        const float base_pga = measured ? pga.base_measured : pga.base_inferred;
        return {ln_rock + s.linear + soil.ln_factor, through_soil(tau, tau, pga.tau, c.rho, soil.alpha),
                through_soil(phi, base, base_pga, c.rho, soil.alpha)};
    }
};

}  // namespace rh::ground_motion
