// The one-step model of Du & Wang (2014), from the earthquake straight to displacement. R is Rrup in km.
//
//     ln D   = c1 + c2 (8.5 - M)^2 + (c3 + c4 M) ln sqrt(min(R, 20)^2 + h^2) + c5 F_RV
//              + (c6 + c7 M) ln(max(R, 20) / 20) + v1 ln(Vs30 / 1100)                          their Eq. 2
//     probit = c8 + c9 M + c10 ln R + c11 ln Vs30                                              Eq. 3, with its signs mended
//     phi    = a + b ln R,  held at a within 1 km and at a + 4.6 b from 100 km                 Eq. 5
//
// The parameters are their Table 1: a row of six columns, one for each ky, for each name below. The median, probit, tau
// and phi of the two neighbouring columns are interpolated in ln ky, which is our rule and not theirs. Beyond the table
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

    // Two neighbouring columns are one even and one odd, so each is one of three: two selects an entry, and no gather.
    struct Entries {
        const float* first;
        u32 second, third;  // masks, since the compiler turns this many shared conditions back into branches

        RH_INLINE float operator()(Row row) const {
            const float* p = first + row * columns;
            const u32 a = bits_of(p[0]), b = bits_of(p[2]), c = bits_of(p[4]);
            return float_of(a ^ (second & (a ^ b)) ^ (third & (b ^ c)));
        }
    };

    static RH_INLINE Column column(const Case& c, const float* table, int parity) {
        const Entries at{table + parity, 0u - u32(c.ln_ky >= table[parity + 1]), 0u - u32(c.ln_ky >= table[parity + 3])};
        const float m = c.magnitude, ln_r = floored_ln_distance(c);
        constexpr float ln_20 = ln_constant(20.0), ln_100 = ln_constant(100.0), ln_1100 = ln_constant(1100.0);
        const float near = 0.5f * log_of_positive(rh::exp(2.0f * min(ln_r, ln_20)) + square(at(h)));
        const float ln_median = at(c1) + at(c2) * square(8.5f - m) + (at(c3) + at(c4) * m) * near + at(c5) * c.reverse +
                                (at(c6) + at(c7) * m) * max(ln_r - ln_20, 0.0f) + at(v1) * (c.ln_vs30 - ln_1100);
        // The paper prints minus signs before c9 and c10, but its table is already signed.
        const float probit = at(c8) + at(c9) * m + at(c10) * ln_r + at(c11) * c.ln_vs30;
        const float phi = at(phi_a) + at(phi_b) * (ln_r >= ln_100 ? 4.6f : max(ln_r, 0.0f));
        return {at(ln_ky), ln_median, probit, at(tau), phi};
    }

    static RH_INLINE Prediction predict(const Case& c, const float* table) {
        const Column even = column(c, table, 0), odd = column(c, table, 1);
        const float weight = (c.ln_ky - even.ln_ky) / (odd.ln_ky - even.ln_ky), held = clamp(weight, 0.0f, 1.0f);
        const float between = even.tau + held * (odd.tau - even.tau), within = even.phi + held * (odd.phi - even.phi);
        const float sigma = rh::sqrt(square(between) + square(within));
        return {even.ln_median + weight * (odd.ln_median - even.ln_median), sigma, even.probit + weight * (odd.probit - even.probit),
                between / sigma};
    }
};

}  // namespace rh
