// The forms of the models that `fit` writes. Their terms are named, in this order, in displacement/fitted.py.
// Fitting reads its design matrices off these formulas, so what is fitted is what runs.
#pragma once

#include "displacement/terms.h"

namespace rh {

// From the earthquake to displacement, continuous in ky. The parameters are the probit's coefficients, the
// median's, its coefficient of onset, tau and phi.
//
// P(D > d) = Phi(probit) Phi((ln median - ln d) / sigma) cannot rise with ky if neither coefficient of ln ky is
// positive and that of the onset is not negative: both factors then fall, because sigma does not depend on ky.
struct OneStep {
    static constexpr int terms = 8;

    static RH_INLINE float sum(const float* a, const Case& c, float spreading) {
        constexpr float hinge = 6.75f, ln_rock_vs30 = ln_constant(760.0);
        const float below = min(c.magnitude - hinge, 0.0f), above = max(c.magnitude - hinge, 0.0f);
        return a[0] + a[1] * below + a[2] * above + (a[3] + a[4] * below) * spreading +
               term(a[5], c.ln_vs30 - ln_rock_vs30) + term(a[6], c.reverse) + a[7] * c.ln_ky;
    }

    static RH_INLINE Prediction predict(const Case& c, const float* p) {
        constexpr float h_km = 6.0f, onset_width = 1.5f;
        // ln(sqrt(R^2 + h^2) / h)
        const float spreading = 0.5f * rh::log(1.0f + rh::exp(2.0f * c.ln_distance_km) * (1.0f / (h_km * h_km)));
        const float probit = sum(p, c, spreading);
        // Rises from -1 to 1 with the probit: displacement falls fastest with ky where sliding becomes doubtful.
        const float onset = (probit - 1.0f) / rh::sqrt(square(probit - 1.0f) + onset_width * onset_width);
        const float tau = p[2 * terms + 1], sigma = rh::sqrt(square(tau) + square(p[2 * terms + 2]));
        return {sum(p + terms, c, spreading) + p[2 * terms] * onset, sigma, probit, tau / sigma};
    }
};

// A median and a probit that are each a quadratic in ln ky, ln max(Ts, 0.05 s) and the logarithms of three measures.
// The parameters are a flag for each variable in use, the probit's coefficients, the median's, and sigma.
struct Quadratic {
    static constexpr int variables = 5, terms = 21;

    static RH_INLINE float sum(const float* a, float x, float t, float u, float v, float w) {
        return a[0] + x * (a[1] + a[2] * x + a[3] * t + a[4] * u + a[5] * v + a[6] * w) +
               t * (a[7] + a[8] * t + a[9] * u + a[10] * v + a[11] * w) + u * (a[12] + a[13] * u + a[14] * v + a[15] * w) +
               v * (a[16] + a[17] * v + a[18] * w) + w * (a[19] + a[20] * w);
    }

    static RH_INLINE Prediction predict(const Case& c, const float* p) {
        const float x = term(p[0], c.ln_ky), t = term(p[1], rh::log(max(c.period_s, 0.05f)));
        const float u = term(p[2], c.ln_measure[0]), v = term(p[3], c.ln_measure[1]), w = term(p[4], c.ln_measure[2]);
        const float* a = p + variables;
        return {sum(a + terms, x, t, u, v, w), a[2 * terms], sum(a, x, t, u, v, w), 0.0f};
    }
};

// The two curves of Ausilio et al. (2007). The measures are PGA at the surface, Tm and D5-95.
//     z = p0 + p1 min(ln(Ts / Tm), p2);   kmax / PGA = 1 / (1 + exp(-z)) if p3 is 1, and min(1, exp(z)) if it is 0
//     ln(D / (kmax D5-95)) = p4 + p5 ky / kmax, with sigma p6
struct Simplified {
    static RH_INLINE Prediction predict(const Case& c, const float* p) {
        const float z = p[0] + p[1] * min(rh::log(max(c.period_s, 1e-9f)) - c.ln_measure[1], p[2]);
        const float ln_kmax = c.ln_measure[0] + min(z, 0.0f) - p[3] * rh::log(1.0f + rh::exp(min(z, -z)));
        const float ln_ratio = c.ln_ky - ln_kmax;
        const float ln_median = p[4] + p[5] * rh::exp(min(ln_ratio, 0.0f)) + ln_kmax + c.ln_measure[2];
        return {ln_median, p[6], rigid_probit(ln_ratio), 0.0f};
    }
};

}  // namespace rh
