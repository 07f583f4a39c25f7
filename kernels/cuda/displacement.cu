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

RH_KERNEL enumerate(const float* parameters, i64 n, i64 count, const float* cases, float* outcomes) {
    for (i64 i = first_item(); i < n * count; i += item_stride())
        store_outcome(parameters + 1, load_case(cases + i / count, n), i32(i % count), outcomes + i, n * count);
}
