#include "cpu/support/bind.h"
#include "cpu/support/predict_cases.h"

using rh::i64;

static void predict(i64 formula, const float* parameters, i64 n, const float* cases, float* predictions) {
    rh::predict_cases(formula, parameters, n, n, cases, predictions);
}

static void respond(i64 formula, i64 n, const float* cases, float* responses) {
    for (i64 i = 0; i < n; ++i) rh::store_response(formula, rh::load_case(cases + i, n), responses + i, n);
}

RH_MODULE(module) {
    rh::bind(module, "predict", predict);
    rh::bind(module, "respond", respond);
}
