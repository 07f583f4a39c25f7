// From curves at nodes to curves at cells, and from a curve to its value at a given rate.
#pragma once

#include "cpu/support/lanes.h"

namespace rh {

// Where the cells of a block lie in a table over (node row, node column, Vs30 node, ky node), as fractional indices.
struct TablePositions {
    i64 rows, cols;
    const float *row, *col;  // [rows], [cols]
    const float *vs30, *ky;  // [rows, cols]; a NaN ky marks a cell without a result
    const i64* shape;

    // Calls visit(flat index, weight) for each corner that has any weight.
    template <class Visit> RH_INLINE void corners(i64 r, i64 c, Visit visit) const {
        const float position[4] = {row[r], col[c], vs30[r * cols + c], ky[r * cols + c]};
        i64 base[4];
        float part[4];
        RH_UNROLL
        for (int axis = 0; axis < 4; ++axis) base[axis] = i64(position[axis]), part[axis] = position[axis] - base[axis];
        const auto weight = [&](int axis, int upper) { return upper ? part[axis] : 1.0f - part[axis]; };
        for (int i = 0; i <= (part[0] > 0.0f); ++i)
            for (int j = 0; j <= (part[1] > 0.0f); ++j)
                for (int v = 0; v <= (part[2] > 0.0f); ++v) {
                    const i64 index = (((base[0] + i) * shape[1] + base[1] + j) * shape[2] + base[2] + v) * shape[3] + base[3];
                    const float so_far = weight(0, i) * weight(1, j) * weight(2, v);
                    visit(index, so_far * weight(3, 0));
                    if (part[3] > 0.0f) visit(index + 1, so_far * part[3]);
                }
    }

    RH_INLINE bool has_result(i64 r, i64 c) const { return ky[r * cols + c] == ky[r * cols + c]; }
};

// Rates below this are zero. It keeps logarithms finite.
constexpr float smallest_rate = 1e-20f;

// For up to four targets, a byte each: at how many of its first `levels`, under 256, a curve is at least the target.
// The curve is read in whole vectors.
RH_INLINE u32 levels_reached(const float* curve, i64 levels, const float* targets, i64 count) {
    WordLanes sums = {}, lane;
    RH_UNROLL
    for (int i = 0; i < lanes; ++i) lane[i] = i;
    for (i64 k = 0; k < levels; k += lanes) {
        const FloatLanes rates = lane < u32(levels - k) ? load_lanes<FloatLanes>(curve + k) : FloatLanes{};
        RH_UNROLL
        for (int t = 0; t < 4; ++t) sums = rates >= targets[min<i64>(t, count - 1)] ? sums + (1u << 8 * t) : sums;
    }
    u32 total = 0;
#pragma omp simd reduction(+ : total)
    for (int i = 0; i < lanes; ++i) total += sums[i];
    return total;
}

// The fraction of a step beyond the second of four equally spaced rates at which `ln_target` is met. The logarithm is
// taken as a cubic where all four rates are positive, and the rate as linear where it falls to nothing.
RH_INLINE float fraction_of_step(float before, float above, float below, float after, float target, float ln_target) {
    const float a = log_of_positive(max(before, smallest_rate)), b = log_of_positive(above);
    const float c = log_of_positive(max(below, smallest_rate)), d = log_of_positive(max(after, smallest_rate));
    const float fall = min(c - b, -1e-7f), straight = (ln_target - b) / fall;
    const float limit = -0.9f * fall;  // keeps the cubic monotonic at a corner of the curve
    const float bend_here = clamp(a - 2 * b + c, -limit, limit), bend_next = clamp(b - 2 * c + d, -limit, limit);
    const float first = before > smallest_rate ? bend_here : (after > smallest_rate ? bend_next : 0.0f);
    const float second = after > smallest_rate ? bend_next : first;
    float t = straight;
    RH_UNROLL
    for (int pass = 0; pass < 3; ++pass) t = straight + t * (1 - t) * ((2 - t) * first + (1 + t) * second) / (6 * fall);
    return below > smallest_rate ? t : 1.0f - target / above;
}

}  // namespace rh
