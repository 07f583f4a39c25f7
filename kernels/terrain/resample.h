// A raster's value at a point. Pixel (r, c) spans r to r + 1 and c to c + 1 of the whole raster, so that a result
// does not depend on which block of it is in memory.
#pragma once

#include "common/math.h"

namespace rh {

enum Resampling : i64 { nearest_pixel = 0, bilinear = 1, bilinear_extrapolated = 2 };

struct Block {
    const float* values;
    i64 first_row, first_col, rows, cols;

    RH_INLINE float at(i64 row, i64 col) const {
        const u64 r = u64(row - first_row), c = u64(col - first_col);
        return r < u64(rows) && c < u64(cols) ? values[r * cols + c] : not_a_number();
    }
};

RH_INLINE float first_known(float a, float b) { return a == a ? a : b; }

// NaN exactly where the pixel under the point is, so gaps neither grow nor shrink.
RH_INLINE float sample_block(const Block& block, i64 method, double row, double col) {
    // The nudge settles points on a pixel's edge the same way whatever their rounding.
    const double down = row + 1e-6 - block.first_row, across = col + 1e-6 - block.first_col;
    if (!(down >= 0 && down < block.rows && across >= 0 && across < block.cols)) return not_a_number();
    const i64 r = i64(down) + block.first_row, c = i64(across) + block.first_col;
    const float own = block.at(r, c);
    if (method == nearest_pixel || own != own) return own;

    const float dy = float(row - (r + 0.5)), dx = float(col - (c + 0.5));
    const i64 step_r = dy < 0 ? -1 : 1, step_c = dx < 0 ? -1 : 1;
    const float v = abs(dy), u = abs(dx);
    float along = block.at(r, c + step_c) - own, below = block.at(r + step_r, c) - own;
    const float corner = block.at(r + step_r, c + step_c) - own;
    if (along + below + corner == along + below + corner) {
        return own + u * along + v * (below + u * (corner - along - below));
    }
    if (method == bilinear_extrapolated) {
        // Heights continue on their plane; holding them level would flatten the slopes beside a gap.
        along = first_known(first_known(along, own - block.at(r, c - step_c)), first_known(corner - below, 0.0f));
        below = first_known(first_known(below, own - block.at(r - step_r, c)), first_known(corner - along, 0.0f));
        return own + u * along + v * below;
    }
    const float a = along == along ? u * (1 - v) : 0, b = below == below ? v * (1 - u) : 0;
    const float d = corner == corner ? u * v : 0;
    const float change = a * first_known(along, 0) + b * first_known(below, 0) + d * first_known(corner, 0);
    return own + change / ((1 - u) * (1 - v) + a + b + d);
}

// The mean over `pairs` (row, column) offsets and their opposites. A pair counts only if both ends have a value,
// which keeps the mean centred on the cell. With no such pair it is the value at the centre.
RH_INLINE float resample_cell(const Block& block, i64 method, i64 pairs, const double* offsets, double row, double col) {
    double sum = 0, weight = 0;
    for (i64 k = 0; k < pairs; ++k) {
        const double dy = offsets[2 * k], dx = offsets[2 * k + 1];
        const double both = double(sample_block(block, method, row + dy, col + dx)) +
                            double(sample_block(block, method, row - dy, col - dx));
        const double share = dy == 0 && dx == 0 ? 0.5 : 1.0;  // the centre is its own opposite
        if (both == both) sum += share * both, weight += 2 * share;
    }
    return weight > 0 ? float(sum / weight) : sample_block(block, method, row, col);
}

}  // namespace rh
