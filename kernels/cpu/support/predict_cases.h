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

struct UnknownFormula {
    static RH_INLINE Prediction predict(const Case&, const float*) { return no_prediction(); }
};

inline auto loop_of(i64 formula) {
    switch (formula) {
#define RH_CASE(Formula) \
    case formula_number(#Formula): return &predict_each<Formula>;
        RH_FORMULAS(RH_CASE)
#undef RH_CASE
    }
    return &predict_each<UnknownFormula>;
}

// Cases are float32 [case_fields, stride] and predictions [prediction_fields, stride]; the first n columns count.
// The last few are padded to whole vectors: a loop's scalar remainder may fuse its multiplications differently,
// and a case's result must not depend on where it stands.
inline void predict_cases(i64 formula, const float* parameters, i64 n, i64 stride, const float* cases, float* predictions) {
    constexpr i64 widest = 16;
    const auto loop = loop_of(formula);
    const i64 rest = n % widest, whole = n - rest;
    loop(parameters, whole, stride, cases, predictions);
    if (rest == 0) return;
    alignas(64) float in[case_fields * widest], out[prediction_fields * widest];
    for (i64 i = 0; i < widest; ++i) store_case(load_case(cases + min(whole + i, n - 1), stride), in + i, widest);
    loop(parameters, widest, widest, in, out);
    for (i64 i = 0; i < rest; ++i) store_prediction(load_prediction(out + i, widest), predictions + whole + i, stride);
}

}  // namespace rh
