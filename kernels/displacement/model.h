// A displacement model gives the distribution of a slope's permanent displacement D, in cm:
//
//     P(D > d) = Phi(probit) Phi((ln median - ln d) / sigma)
//
// The first factor is the chance that the slope slides at all. In the headers ky is the critical acceleration in g, Ts
// the period of the sliding mass in s, and M the moment magnitude.
//
// A formula is a struct with
//     static RH_INLINE Prediction predict(const Case& c, const float* parameters)
// that is free of branches a compiler cannot turn into selects.
#pragma once

#include "common/math.h"

namespace rh {

constexpr int max_measures = 3;

// One slope in one earthquake. A model reads only the fields that it declares.
struct Case {
    float ky_g, ln_ky;
    float period_s, depth_ratio;
    float ln_measure[max_measures];  // in the order of the model's declaration; g, cm/s, m/s or s
    float magnitude, ln_distance_km, ln_vs30;
    float reverse;  // 1 for reverse and reverse-oblique faulting, else 0
    float draw;     // uniform in (0, 1]: picks the member of a model that is a suite of records
};
constexpr int case_fields = sizeof(Case) / sizeof(float);

// A displacement that is zero with probability 1 - Phi(probit), and lognormal otherwise.
struct Prediction {
    float ln_median_cm, sigma_ln;  // finite, even where the slope cannot slide
    float probit;
    float between_event_share;  // tau / sigma of a one-step model, else 0
};
constexpr int prediction_fields = sizeof(Prediction) / sizeof(float);

constexpr float always_slides = 30.0f, never_slides = -30.0f;

// Cases and predictions are stored field by field: float32 [fields, stride].
RH_INLINE Case load_case(const float* p, i64 stride) {
    return {p[0], p[stride], p[2 * stride], p[3 * stride], {p[4 * stride], p[5 * stride], p[6 * stride]},
            p[7 * stride], p[8 * stride], p[9 * stride], p[10 * stride], p[11 * stride]};
}

RH_INLINE void store_case(const Case& c, float* p, i64 stride) {
    p[0] = c.ky_g, p[stride] = c.ln_ky, p[2 * stride] = c.period_s, p[3 * stride] = c.depth_ratio;
    p[4 * stride] = c.ln_measure[0], p[5 * stride] = c.ln_measure[1], p[6 * stride] = c.ln_measure[2];
    p[7 * stride] = c.magnitude, p[8 * stride] = c.ln_distance_km, p[9 * stride] = c.ln_vs30;
    p[10 * stride] = c.reverse, p[11 * stride] = c.draw;
}

RH_INLINE Prediction load_prediction(const float* p, i64 stride) {
    return {p[0], p[stride], p[2 * stride], p[3 * stride]};
}

RH_INLINE void store_prediction(const Prediction& d, float* p, i64 stride) {
    p[0] = d.ln_median_cm, p[stride] = d.sigma_ln, p[2 * stride] = d.probit, p[3 * stride] = d.between_event_share;
}

}  // namespace rh
