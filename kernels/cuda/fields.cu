// cuFFT runs between these two.
#include "cuda/launch.cuh"
#include "fields/spectrum.h"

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
