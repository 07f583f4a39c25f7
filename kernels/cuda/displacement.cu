#include "cuda/launch.cuh"
#include "displacement/catalogue.h"

using namespace rh;

RH_KERNEL predict(i64 formula, const float* parameters, i64 n, const float* cases, float* predictions) {
    for (i64 i = first_item(); i < n; i += item_stride())
        store_prediction(rh::predict(formula, load_case(cases + i, n), parameters), predictions + i, n);
}

RH_KERNEL respond(i64 formula, i64 n, const float* cases, float* responses) {
    for (i64 i = first_item(); i < n; i += item_stride()) store_response(formula, load_case(cases + i, n), responses + i, n);
}
