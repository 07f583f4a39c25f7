// Cho & Rathje (2022). The period is that of the whole slope, and a slide is deep above 0.6 of the slope's height.
#pragma once

#include "displacement/terms.h"

namespace rh {

struct ChoRathjePgv {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        const float x = c.ln_ky, t = rh::log(c.period_s), v = c.ln_measure[0];
        const bool deep = c.depth_ratio > 0.6f;
        const float ln_median = pick(deep, -4.50f - 1.37f * x + (1.51f + 0.10f * x) * v,
                                     -1.01f + 1.57f * t - 0.25f * x + (0.81f - t * (1.05f + 0.60f * t)) * v);
        const float phi = pick(deep, 0.40f + 0.16f * max(x + ln_10 - ln_2, 0.0f), 0.26f - 0.14f * t);
        return {ln_median, rh::sqrt(square(phi) + square(0.139f)), always_slides, 0.0f};
    }
};

struct ChoRathjePga {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        const float x = c.ln_ky, t = rh::log(c.period_s), a = c.ln_measure[0], m = c.magnitude - 6.5f;
        const float ln_median = pick(c.depth_ratio > 0.6f, 1.96f - 0.89f * x + (1.47f + 0.14f * x) * a + 0.66f * m,
                                     3.94f + 1.28f * t - 0.27f * x + (1.21f + t * (0.29f + 0.25f * t)) * a + 0.56f * m);
        return {ln_median, rh::sqrt(square(0.72f) + square(0.143f)), always_slides, 0.0f};
    }
};

}  // namespace rh
