// Cho & Rathje (2022), J. Geotech. Geoenviron. Eng. 148(4), 04022010, with x = ln ky and t = ln Ts:
//
//     ln D = a0 + a1 ln PGV,   or   a0 + a1 ln PGA + a2 (M - 6.5)
//
// a0 and a1 depend on t and x for a shallow slide, and on x alone for a deep one. Ts is the period of the whole slope.
#pragma once

#include "displacement/terms.h"

namespace rh {

RH_INLINE bool is_deep_slide(const Case& c) { return c.depth_ratio > 0.6f; }

struct ChoRathjePgv {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        constexpr float tau = 0.139f, ln_corner_ky = ln_constant(0.2);
        const float x = c.ln_ky, t = rh::log(c.period_s), ln_pgv = c.ln_measure[0];
        const float deep = -4.50f - 1.37f * x + (1.51f + 0.10f * x) * ln_pgv;
        const float shallow = -1.01f + 1.57f * t - 0.25f * x + (0.81f - t * (1.05f + 0.60f * t)) * ln_pgv;
        const float phi = pick(is_deep_slide(c), 0.40f + 0.16f * max(x - ln_corner_ky, 0.0f), 0.26f - 0.14f * t);
        return {pick(is_deep_slide(c), deep, shallow), rh::sqrt(square(phi) + square(tau)), always_slides, 0.0f};
    }
};

struct ChoRathjePga {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        constexpr float phi = 0.72f, tau = 0.143f;
        const float x = c.ln_ky, t = rh::log(c.period_s), ln_pga = c.ln_measure[0], dm = c.magnitude - 6.5f;
        const float deep = 1.96f - 0.89f * x + (1.47f + 0.14f * x) * ln_pga + 0.66f * dm;
        const float shallow = 3.94f + 1.28f * t - 0.27f * x + (1.21f + t * (0.29f + 0.25f * t)) * ln_pga + 0.56f * dm;
        return {pick(is_deep_slide(c), deep, shallow), rh::sqrt(square(phi) + square(tau)), always_slides, 0.0f};
    }
};

}  // namespace rh
