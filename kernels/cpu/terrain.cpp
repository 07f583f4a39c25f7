#include "cpu/support/bind.h"
#include "terrain/resample.h"
#include "terrain/slope.h"

using namespace rh;

// heights is [rows + 2, cols + 2]; metric is [3, rows, metric_cols], where metric_cols is 1 or cols.
RH_KERNEL horn(i64 rows, i64 cols, const float* heights, i64 metric_cols, const float* metric, float* slope_deg) {
    for (i64 row = 0; row < rows; ++row) {
        const float* z = heights + row * (cols + 2);
        const float *pp = metric + row * metric_cols, *pq = pp + rows * metric_cols, *qq = pq + rows * metric_cols;
        float* out = slope_deg + row * cols;
        if (metric_cols == 1) {
            const float a = *pp, b = *pq, c = *qq;
#pragma omp simd
            for (i64 col = 0; col < cols; ++col) out[col] = horn_slope_deg(z + col, cols + 2, a, b, c);
        } else {
#pragma omp simd
            for (i64 col = 0; col < cols; ++col) out[col] = horn_slope_deg(z + col, cols + 2, pp[col], pq[col], qq[col]);
        }
    }
}

// points is [2, n]: rows, then columns.
RH_KERNEL resample(i64 n, const double* points, const float* values, i64 first_row, i64 first_col, i64 rows, i64 cols,
                   i64 method, i64 pairs, const double* offsets, float* out) {
    const Block block{values, first_row, first_col, rows, cols};
    for (i64 i = 0; i < n; ++i) out[i] = resample_cell(block, method, pairs, offsets, points[i], points[n + i]);
}

RH_MODULE(module) {
    bind(module, "horn", horn);
    bind(module, "resample", resample);
}
