// Models that are linear in the logarithms of their measures. Coefficients are for natural logarithms and cm.
#pragma once

#include "displacement/terms.h"

namespace rh {

// ln D = a0 + a1 ln(1 - r) + a2 ln r + a3 ln(second measure) + a4 M, with r = ky / PGA and sigma a5.
struct RatioPowers {
    static RH_INLINE Prediction predict(const Case& c, const float* a) {
        const float ln_r = c.ln_ky - c.ln_measure[0];
        const float ln_margin = log_of_positive(max(1.0f - rh::exp(ln_r), 1e-7f));
        const float ln_median = a[0] + a[1] * ln_margin + a[2] * ln_r + term(a[3], c.ln_measure[1]) + term(a[4], c.magnitude);
        return {ln_median, a[5], rigid_probit(ln_r), 0.0f};
    }
};

// ln D = a0 + a1 ln ky + a2 ky + (a3 + a4 ky) ln(first measure) + a5 ln(second measure) + a6 M, with sigma a7.
struct LogLinear {
    static RH_INLINE Prediction predict(const Case& c, const float* a) {
        const float ln_median = a[0] + a[1] * c.ln_ky + a[2] * c.ky_g + (a[3] + a[4] * c.ky_g) * c.ln_measure[0] +
                                term(a[5], c.ln_measure[1]) + term(a[6], c.magnitude);
        return {ln_median, a[7], always_slides, 0.0f};
    }
};

}  // namespace rh
