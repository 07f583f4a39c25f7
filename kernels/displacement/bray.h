// The models of Bray and his co-authors. Throughout, x = ln ky and y = ln(first measure).
#pragma once

#include "displacement/terms.h"

namespace rh {

// Bray & Travasarou (2007), as Wang & Du (2012) give it in their Eqs. 3.1 and 3.2. The measure is Sa(1.5 Ts), or PGA for a
// block that is nearly rigid.
//     ln D   = b0(Ts) - 2.83 x - 0.333 x^2 + 0.566 x y + 3.04 y - 0.244 y^2 + 0.278 (M - 7)
//     probit = -1.76 - 3.22 x - 0.484 Ts x + 3.52 y
struct BrayTravasarou {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        constexpr float rigid_below_s = 0.05f, sigma_ln = 0.66f;
        const float x = c.ln_ky, y = c.ln_measure[0], ts = c.period_s;
        const float b0 = ts < rigid_below_s ? -0.22f : -1.10f + 1.5f * ts;
        const float strength = x * (-2.83f - 0.333f * x + 0.566f * y), shaking = y * (3.04f - 0.244f * y);
        const float ln_median = b0 + strength + shaking + 0.278f * (c.magnitude - 7.0f);
        const float probit = -1.76f - 3.22f * x - 0.484f * ts * x + 3.52f * y;
        return {ln_median, sigma_ln, probit, 0.0f};
    }
};

// Bray, Macedo & Travasarou (2018) and Bray & Macedo (2019):
//     ln D = e0 + e1 Ts + e2 Ts^2 + b0 x + b1 x^2 + b2 x y + b3 y + b4 y^2 + b5 M + b6 (ln PGV - 4.75 if PGV > 115 cm/s)
//     probit = g0 + g1 x + g2 x^2 + g3 Ts x + g4 Ts + g5 y
// The parameters are e for Ts < 0.1 s, e from there on, b, sigma, g for Ts <= 0.7 s and g above.
struct BrayMacedo {
    static RH_INLINE float intercept(const float* e, float ts) { return e[0] + ts * (e[1] + ts * e[2]); }

    static RH_INLINE float probit(const float* g, float x, float y, float ts) {
        return g[0] + x * (g[1] + g[2] * x + g[3] * ts) + g[4] * ts + g[5] * y;
    }

    static RH_INLINE Prediction predict(const Case& c, const float* p) {
        const float *b = p + 6, *g = p + 14;
        constexpr float ln_pulse_pgv = ln_constant(115.0);
        const float x = c.ln_ky, y = c.ln_measure[0], ln_pgv = c.ln_measure[1], ts = c.period_s;
        const float pulse = ln_pgv <= ln_pulse_pgv ? 0.0f : ln_pgv - 4.75f;
        const float ln_median = pick(ts < 0.1f, intercept(p, ts), intercept(p + 3, ts)) + x * (b[0] + b[1] * x + b[2] * y) +
                                y * (b[3] + b[4] * y) + b[5] * c.magnitude + term(b[6], pulse);
        return {ln_median, p[13], pick(ts <= 0.7f, probit(g, x, y, ts), probit(g + 6, x, y, ts)), 0.0f};
    }
};

// Bray & Rathje (1998). The measures are PGA, Tm and D5-95, all on rock. The mass feels
//     kmax = reduction(Ts / Tm) NRF(PGA) PGA
// where the nonlinear response factor NRF takes PGA from rock to the surface. The curves' fits are SLAMMER's.
struct BrayRathje {
    static RH_INLINE Response respond(const Case& c) {
        const float rock_g = rh::exp(c.ln_measure[0]);
        const float response_factor = 0.62247f + 0.91958f * rh::exp(rock_g * (-1.0f / 0.44491f));
        const float reduction = rh::exp(min(-0.6244f - 0.7831f * ln_period_ratio(c), 0.0f));
        return {reduction * response_factor * rock_g, response_factor};
    }

    // lg(D / (kmax D5-95)) = a0 - a1 ky / kmax, with sigma a2 in the same logarithm.
    static RH_INLINE Prediction predict(const Case& c, const float* a) {
        const float kmax_g = max(respond(c).kmax_g, 1e-20f);
        const float ln_median = ln_10 * (a[0] - a[1] * c.ky_g / kmax_g) + rh::log(kmax_g) + c.ln_measure[2];
        return {ln_median, ln_10 * a[2], always_slides, 0.0f};
    }
};

}  // namespace rh
