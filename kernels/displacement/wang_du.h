// The two vector models of Wang & Du (2012), for flexible slopes. Throughout, k = ky and x = ln ky.
#pragma once

#include "displacement/terms.h"

namespace rh {

// Their Eq. 3.5 for the probit and Eq. 3.6 for the median. The measures are Sa(1.5 Ts) and Arias intensity.
struct WangDuSaIa {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        constexpr float sigma_ln = 0.64f, ln_gravity = ln_constant(9.81);
        const float k = c.ky_g, x = c.ln_ky, ts = c.period_s, ln_sa = c.ln_measure[0];
        const float ln_ia = c.ln_measure[1] - ln_gravity;  // the paper's Arias intensity is in g s
        const float stiff = 1.062f - 0.789f * k - 4.478f * ts;
        const float rising = 0.614f - 0.789f * k + (0.611f + 0.718f * k) * (rh::log(ts) + ln_10);  // ln(10 Ts)
        const float soft = 1.285f - 0.148f * x * max(ts - 0.4f, 0.0f);
        const float b0 = pick(ts <= 0.1f, stiff, pick(ts <= 0.3f, rising, soft));
        const float ln_median = b0 - 1.457f * x + ln_sa * (0.856f - 0.024f * ln_sa) + 0.607f * ln_ia + 0.339f * (c.magnitude - 7.0f);
        const float probit = -1.861f - 2.782f * x + (2.05f + 1.127f * ts) * ln_sa + (0.703f - 1.312f * ts) * ln_ia;
        return {ln_median, sigma_ln, probit, 0.0f};
    }
};

// Their Eq. 3.7 for the probit and Eq. 3.8 for the median. The measures are PGA and Sa(2 s).
// The probit has ln Ts, so we give Ts a floor: 0.05 s, below which their median is constant.
struct WangDuPgaSa {
    static RH_INLINE Prediction predict(const Case& c, const float*) {
        constexpr float sigma_ln = 0.72f, ln_20 = ln_constant(20.0);
        const float k = c.ky_g, x = c.ln_ky, ln_pga = c.ln_measure[0], ln_sa = c.ln_measure[1];
        const float ts = max(c.period_s, 0.05f), ln_ts = rh::log(ts);
        const float stiff = 1.761f - 2.028f * k + (0.316f + 0.881f * k) * (ln_ts + ln_20);
        const float b0 = pick(ts <= 0.5f, stiff, 2.488f - 0.610f * (ln_ts + ln_2));
        const float ln_median = b0 - 1.650f * x + (1.853f + 0.281f * x) * ln_pga + ln_sa * (0.514f - 0.331f * x + 0.131f * ln_sa);
        const float probit = 3.224f - 2.454f * x - (4.41f * k + 2.415f) * ts + 1.356f * ln_pga + (1.591f - 0.345f * ln_ts) * ln_sa;
        return {ln_median, sigma_ln, probit, 0.0f};
    }
};

}  // namespace rh
