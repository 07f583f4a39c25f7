// The two vector models of Wang & Du (2012), for flexible slopes.
#pragma once

#include "displacement/terms.h"

namespace rh {

// The measures are Sa(1.5 Ts) and Arias intensity.
struct WangDuSaIa {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        const float k = c.ky_g, x = c.ln_ky, ts = c.period_s, y = c.ln_measure[0];
        const float w = c.ln_measure[1] - 2.28340227f;  // the paper's Arias intensity is in g s: ln 9.81
        const float stiff = 1.062f - 0.789f * k - 4.478f * ts;
        const float rising = 0.614f - 0.789f * k + (0.611f + 0.718f * k) * (rh::log(ts) + ln_10);
        const float soft = 1.285f - 0.148f * x * max(ts - 0.4f, 0.0f);
        const float intercept = pick(ts <= 0.1f, stiff, pick(ts <= 0.3f, rising, soft));
        const float ln_median = intercept - 1.457f * x + y * (0.856f - 0.024f * y) + 0.607f * w + 0.339f * (c.magnitude - 7.0f);
        return {ln_median, 0.64f, -1.861f - 2.782f * x + (2.05f + 1.127f * ts) * y + (0.703f - 1.312f * ts) * w, 0.0f};
    }
};

// The measures are PGA and Sa(2 s). The probit has ln Ts, so Ts has a floor: 0.05 s, below which the median is constant.
struct WangDuPgaSa {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        const float k = c.ky_g, x = c.ln_ky, p = c.ln_measure[0], q = c.ln_measure[1];
        const float ts = max(c.period_s, 0.05f), ln_ts = rh::log(ts);
        const float stiff = 1.761f - 2.028f * k + (0.316f + 0.881f * k) * (ln_ts + ln_10 + ln_2);
        const float intercept = pick(ts <= 0.5f, stiff, 2.488f - 0.610f * (ln_ts + ln_2));
        const float ln_median = intercept - 1.650f * x + (1.853f + 0.281f * x) * p + q * (0.514f - 0.331f * x + 0.131f * q);
        const float probit = 3.224f - 2.454f * x - (4.41f * k + 2.415f) * ts + 1.356f * p + (1.591f - 0.345f * ln_ts) * q;
        return {ln_median, 0.72f, probit, 0.0f};
    }
};

}  // namespace rh
