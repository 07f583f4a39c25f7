// Saygili & Rathje (2008), Rathje & Saygili (2009), and their extension to flexible masses.
#pragma once

#include "displacement/terms.h"

namespace rh {

// ln D = a0 + a1 r + a2 r^2 + a3 r^3 + a4 r^4 + a5 ln PGA + a6 ln(second) + a7 ln(third) + a8 (M - 6),
// sigma = a9 + a10 r + a11 r^2, with r = ky / PGA.
struct SaygiliRathje {
    static constexpr int coefficients = 12;

    static RH_INLINE Prediction predict(const Case& c, const float* a) {
        const float ln_r = c.ln_ky - c.ln_measure[0], r = rh::exp(min(ln_r, 0.0f));
        const float ln_median = a[0] + r * (a[1] + r * (a[2] + r * (a[3] + r * a[4]))) + a[5] * c.ln_measure[0] +
                                term(a[6], c.ln_measure[1]) + term(a[7], c.ln_measure[2]) + term(a[8], c.magnitude - 6.0f);
        return {ln_median, a[9] + r * (a[10] + r * a[11]), rigid_probit(ln_r), 0.0f};
    }
};

// Rathje & Antonakos (2011). The measures are PGA, Tm and, in one form, PGV. After the rigid model's coefficients
// come b0 to b3: the term b0 Ts + b1 Ts^2 is added up to Ts = b2, and b3 beyond.
struct RathjeAntonakos {
    // The case of a rigid block that feels the mass's peak acceleration and velocity:
    //     ln(kmax / PGA)      = (0.459 - 0.702 PGA) u + (-0.228 + 0.076 PGA) u^2,    u = ln max(Ts / Tm / 0.1, 1)
    //     ln(k-vel max / PGV) = 0.240 v + (-0.091 - 0.171 PGA) v^2,                  v = ln max(Ts / Tm / 0.2, 1)
    static RH_INLINE Case as_rigid(const Case& c) {
        constexpr float ln_u_onset = ln_constant(0.1), ln_v_onset = ln_constant(0.2);
        const float pga = rh::exp(c.ln_measure[0]), ln_ratio = ln_period_ratio(c);
        const float u = max(ln_ratio - ln_u_onset, 0.0f), v = max(ln_ratio - ln_v_onset, 0.0f);
        const float ln_kmax = c.ln_measure[0] + u * (0.459f - 0.702f * pga + u * (-0.228f + 0.076f * pga));
        const float ln_kvel = c.ln_measure[2] + v * (0.240f + v * (-0.091f - 0.171f * pga));
        return {c.ky_g, c.ln_ky, 0.0f, 0.0f, {ln_kmax, ln_kvel, 0.0f}, c.magnitude, 0.0f, 0.0f, 0.0f, 0.0f};
    }

    static RH_INLINE Response respond(const Case& c) {
        const Case rigid = as_rigid(c);
        return {rh::exp(rigid.ln_measure[0]), rh::exp(rigid.ln_measure[1])};
    }

    static RH_INLINE Prediction predict(const Case& c, const float* a) {
        const float* b = a + SaygiliRathje::coefficients;
        const Prediction rigid = SaygiliRathje::predict(as_rigid(c), a);
        const float flexibility = pick(c.period_s > b[2], b[3], c.period_s * (b[0] + b[1] * c.period_s));
        return {rigid.ln_median_cm + flexibility, rigid.sigma_ln, rigid.probit, 0.0f};
    }
};

}  // namespace rh
