// The one-step model of Du & Wang (2014). The parameters are their Table 1: a row of six columns for each name below.
// The median, probit, tau and phi of the two neighbouring columns are interpolated in ln ky. Beyond the table
// the median and probit continue the end pair, while tau and phi stay as in the end column.
#pragma once

#include "displacement/terms.h"

namespace rh {

struct DuWang {
    enum Row { ln_ky, c1, c2, c3, c4, c5, c6, c7, h, v1, c8, c9, c10, c11, tau, phi_a, phi_b };
    static constexpr int columns = 6;

    struct Column {
        float ln_ky, ln_median, probit, tau, phi;
    };

    // A row's entry in the column at or below x, or in the next column if `table` is advanced by one.
    static RH_INLINE float entry(const float* table, const float* ln_kys, int row, float x) {
        float value = table[row * columns];
        RH_UNROLL
        for (int j = 1; j < columns - 1; ++j) value = pick(x >= ln_kys[j], table[row * columns + j], value);
        return value;
    }

    static RH_INLINE Column column(const Case& c, const float* table, int above) {
        const float *t = table + above, x = c.ln_ky, m = c.magnitude, ln_r = floored_ln_distance(c);
        const float ln_20 = ln_10 + ln_2, ln_100 = 2.0f * ln_10, ln_1100 = 7.00306546f;
        const float near = 0.5f * log_of_positive(rh::exp(2.0f * min(ln_r, ln_20)) + square(entry(t, table, h, x)));
        const float ln_median = entry(t, table, c1, x) + entry(t, table, c2, x) * square(8.5f - m) +
                                (entry(t, table, c3, x) + entry(t, table, c4, x) * m) * near + entry(t, table, c5, x) * c.reverse +
                                (entry(t, table, c6, x) + entry(t, table, c7, x) * m) * max(ln_r - ln_20, 0.0f) +
                                entry(t, table, v1, x) * (c.ln_vs30 - ln_1100);
        // The paper prints minus signs before c9 and c10, but its table is already signed.
        const float probit = entry(t, table, c8, x) + entry(t, table, c9, x) * m + entry(t, table, c10, x) * ln_r +
                             entry(t, table, c11, x) * c.ln_vs30;
        const float phi = entry(t, table, phi_a, x) + entry(t, table, phi_b, x) * (ln_r >= ln_100 ? 4.6f : max(ln_r, 0.0f));
        return {entry(t, table, ln_ky, x), ln_median, probit, entry(t, table, tau, x), phi};
    }

    static RH_INLINE Prediction predict(const Case& c, const float* table) {
        const Column low = column(c, table, 0), high = column(c, table, 1);
        const float weight = (c.ln_ky - low.ln_ky) / (high.ln_ky - low.ln_ky), held = clamp(weight, 0.0f, 1.0f);
        const float between = low.tau + held * (high.tau - low.tau), within = low.phi + held * (high.phi - low.phi);
        const float sigma = rh::sqrt(square(between) + square(within));
        return {low.ln_median + weight * (high.ln_median - low.ln_median), sigma, low.probit + weight * (high.probit - low.probit),
                between / sigma};
    }
};

}  // namespace rh
