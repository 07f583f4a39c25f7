#include "cpu/support/bind.h"
#include "cpu/support/predict_cases.h"

using rh::i64;

RH_KERNEL predict(i64 formula, const float* parameters, i64 n, const float* cases, float* predictions) {
    rh::predict_cases(formula, parameters, n, n, cases, predictions);
}

RH_KERNEL respond(i64 formula, i64 n, const float* cases, float* responses) {
    for (i64 i = 0; i < n; ++i) rh::store_response(formula, rh::load_case(cases + i, n), responses + i, n);
}

// outcomes: [2, n, count], the chance and the displacement of each way in which a suite's draw can fall.
RH_KERNEL enumerate(const float* parameters, i64 n, i64 count, const float* cases, float* outcomes) {
    for (i64 i = 0; i < n * count; ++i)
        rh::store_outcome(parameters + 1, rh::load_case(cases + i / count, n), rh::i32(i % count), outcomes + i, n * count);
}

RH_MODULE(module) {
    rh::bind(module, "predict", predict);
    rh::bind(module, "respond", respond);
    rh::bind(module, "enumerate", enumerate);
}
