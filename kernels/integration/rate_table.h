// Spreads components over a table of rates, with rows in the leading log measure and columns in the shift: the sum of
// the terms in which ln D is linear. docs/cell-curves.md explains the variances that are lent.
#pragma once

#include "common/truncation.h"
#include "integration/quadrature.h"

namespace rh {

constexpr int box_nodes = 64;

// A component as the table sees it.
struct Spread {
    float rate, mean, sigma;   // of the leading variable, after lending
    float deviate_scale;       // from its deviate to the one that the other variables lean on
    float shift, shift_slope;  // the part of the shift that is normal: its mean, and its rise for each unit of that deviate
    float per_shift_sigma;     // of the rest of the shift
    float cut_scale[2], cut_factor[2][3];  // the second and third variables, where they are cut and so need points
};

struct RateTable {
    // Beyond these many sigmas a row or a column gets nothing.
    static constexpr float lowest = -4.2f, highest = 6.0f, widest = 3.9f;

    i64 rows, columns;
    float first_row, row_step, first_column, column_step;
    float row_variance;     // taken from the leading variable
    float column_variance;  // added to the shift
    float sigmas;           // where residuals are cut
    Truncation cut;

    // Sites are the nodes of boxes, and a table is [boxes, rows, columns, nodes].
    RH_INLINE i64 place(i64 site, i64 row) const { return (site / box_nodes * rows + row) * columns * box_nodes + site % box_nodes; }

    // `slopes` is [max_dimensions, stride]: the shift's rise with each variable, of which the leading one's is not read.
    RH_INLINE Spread prepare(const Component& c, int points, float weight, const float* slopes, i64 stride) const {
        Spread s{};
        const float variance = square(c.sigma[0]), kept = max(variance - row_variance, 0.01f);
        s.rate = weight * c.rate, s.mean = c.mean[0], s.sigma = rh::sqrt(kept), s.deviate_scale = c.sigma[0] / s.sigma;
        float loading[max_dimensions] = {};
        RH_UNROLL
        for (int d = 1; d < max_dimensions; ++d) {
            const float slope = slopes[d * stride], scale = slope * c.sigma[d];
            s.shift += slope * c.mean[d];
            RH_UNROLL
            for (int k = 0; k <= d; ++k) loading[k] += d > points ? scale * c.factor[d][k] : 0.0f;
            if (d == 3) continue;
            s.cut_scale[d - 1] = d > points ? 0.0f : scale;
            RH_UNROLL
            for (int k = 0; k < 3; ++k) s.cut_factor[d - 1][k] = c.factor[d][k];
        }
        s.shift_slope = loading[0];
        const float rest = square(loading[0]) * (1.0f - variance / kept) + square(loading[1]) + square(loading[2]) + square(loading[3]);
        s.per_shift_sigma = 1.0f / rh::sqrt(max(rest + column_variance, 0.25f * column_variance + 1e-12f));
        return s;
    }

    // A cut distribution runs on for three rows, in which its edge is smoothed.
    RH_INLINE float row_of(const Spread& s, float z) const { return (s.mean + z * s.sigma - first_row) / row_step; }
    RH_INLINE float lowest_row(const Spread& s) const {
        return cut.lower_tail > 0.0f ? max(row_of(s, -sigmas) - 3.0f, row_of(s, lowest)) : row_of(s, lowest);
    }
    RH_INLINE float highest_row(const Spread& s) const { return min(row_of(s, sigmas) + 3.0f, row_of(s, highest)); }
    RH_INLINE float deviate(const Spread& s, float row) const { return (first_row + row * row_step - s.mean) / s.sigma; }

    template <bool is_cut> RH_INLINE float row_rate(const Spread& s, float row) const {
        const float z = deviate(s, row);
        float rate = s.rate * row_step * 0.3989422804f / s.sigma * rh::exp(-0.5f * min(z * z, 50.0f));
        if (is_cut) {
            const float inside = (sigmas - (cut.lower_tail > 0.0f ? abs(z) : z)) * s.sigma * 2.0f / row_step;
            rate *= (2.0f * normal_cdf(inside) - normal_cdf(0.70710678f * inside)) / cut.kept();
        }
        return (row >= lowest_row(s)) & (row <= highest_row(s)) ? rate : 0.0f;
    }

    // The mean of the shift in a row, in columns from the first. So many other measures as `points` are cut, and
    // are taken at the point `other`.
    template <int points> RH_INLINE float centre(const Spread& s, float row, const float* other) const {
        const float z = deviate(s, row) * s.deviate_scale;
        float shift = s.shift + s.shift_slope * z;
        if (points > 0) {
            const float inner = sigmas - 0.25f * row_step / s.sigma;
            const float uncut = -normal_quantile(cut.tail(clamp(z, cut.lower_tail > 0.0f ? -inner : lowest, inner)));
            RH_UNROLL
            for (int d = 0; d < points; ++d)
                shift += s.cut_scale[d] * cut.apply(s.cut_factor[d][0] * uncut + s.cut_factor[d][1] * other[1] + s.cut_factor[d][2] * other[2]);
        }
        return (shift - first_column) / column_step;
    }

    RH_INLINE float half_width(const Spread& s) const { return widest / (s.per_shift_sigma * column_step); }

    RH_INLINE float column_share(float per_shift_sigma, float centre, float column) const {
        const float scale = per_shift_sigma * column_step, z = (column - centre) * scale;
        const float share = 0.3989422804f * scale * rh::exp(-0.5f * min(z * z, 50.0f));
        return abs(z) <= widest ? share : 0.0f;
    }
};

// The whole numbers from `low` to `high` that are below `count`, as a first and an end.
struct Range {
    i32 first, end;

    static RH_INLINE Range of(float low, float high, i64 count) {
        return {i32(min(float(count), max(0.0f, low + 0.999f))), i32(min(float(count), max(0.0f, high + 1.001f)))};
    }
};

}  // namespace rh
