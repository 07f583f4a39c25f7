#include "cuda/launch.cuh"
#include "terrain/resample.h"
#include "terrain/slope.h"

using namespace rh;

RH_KERNEL horn(i64 rows, i64 cols, const float* heights, i64 metric_cols, const float* metric, float* slope_deg) {
    for (i64 i = first_item(); i < rows * cols; i += item_stride()) {
        const i64 row = i / cols, plane = rows * metric_cols;
        const float* m = metric + (metric_cols == 1 ? row : i);
        slope_deg[i] = horn_slope_deg(heights + i + 2 * row, cols + 2, m[0], m[plane], m[2 * plane]);
    }
}

RH_KERNEL resample(i64 n, const double* points, const float* values, i64 first_row, i64 first_col, i64 rows, i64 cols,
                   i64 method, i64 pairs, const double* offsets, float* out) {
    const Block block{values, first_row, first_col, rows, cols};
    for (i64 i = first_item(); i < n; i += item_stride()) {
        out[i] = resample_cell(block, method, pairs, offsets, points[i], points[n + i]);
    }
}
