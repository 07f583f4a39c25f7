// cuFFT runs between `spectrum` and `crop`.
#include "cuda/launch.cuh"
#include "fields/spectrum.h"
#include "fields/conditioning.h"

using namespace rh;

RH_KERNEL spectrum(i64 seed, i64 stream, i64 first, i64 step, i64 pairs, i64 torus_rows, i64 torus_cols,
                   const float* amplitude, float* values) {
    for (i64 i = first_item(); i < pairs * torus_rows / 4 * torus_cols; i += item_stride())
        fill_spectrum(i, seed, stream, first, step, torus_rows, torus_cols, amplitude, values);
}

RH_KERNEL crop(i64 pairs, i64 torus_rows, i64 torus_cols, i64 rows, i64 cols, const float* torus, float* fields) {
    for (i64 i = first_item(); i < pairs * rows * cols; i += item_stride())
        crop_pair(i, torus_rows, torus_cols, rows, cols, torus, fields);
}

RH_KERNEL mean_gap(i64 count, i64 rows, i64 nodes, i64 sampled, const i32* at, const float* weights, const float* fields, float* gaps) {
    for (i64 row = first_item(); row < rows; row += item_stride())
        gaps[row] -= weighted_mean(row, count, rows, nodes, sampled, at, weights, fields);
}

RH_KERNEL condition(i64 count, i64 rows, i64 nodes, const float* shapes, const float* gaps, float* fields) {
    for (i64 i = first_item(); i < count * rows * nodes; i += item_stride())
        fields[i] = conditioned(fields[i], shapes[i / (rows * nodes) * nodes + i % nodes], gaps[i / nodes % rows]);
}
