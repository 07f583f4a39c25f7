// The one vectorised loop over displacement cases. The formula is chosen outside it.
#pragma once

#include "displacement/catalogue.h"

namespace rh {

template <class Formula> RH_INLINE void predict_case(const float* parameters, i64 stride, const float* in, float* out) {
    store_prediction(predict_with<Formula>(load_case(in, stride), parameters), out, stride);
}

// Not inlined: a function of its own keeps `restrict`, which lets the coefficients be loaded once.
template <class Formula>
__attribute__((noinline)) void predict_each(const float* __restrict parameters, i64 n, i64 stride,
                                            const float* __restrict cases, float* __restrict predictions) {
#pragma omp simd
    for (i64 i = 0; i < n; ++i) predict_case<Formula>(parameters, stride, cases + i, predictions + i);
}

// Cases are float32 [case_fields, stride] and predictions [prediction_fields, stride]; the first n columns count.
inline void predict_cases(i64 formula, const float* parameters, i64 n, i64 stride, const float* cases, float* predictions) {
    switch (formula) {
#define RH_CASE(Formula) \
    case formula_number(#Formula): return predict_each<Formula>(parameters, n, stride, cases, predictions);
        RH_FORMULAS(RH_CASE)
#undef RH_CASE
    }
    for (i64 i = 0; i < n; ++i) store_prediction(no_prediction(), predictions + i, stride);
}

}  // namespace rh
