// Spreads one slot of components over the table at 16 sites, which are the lanes of the vectors.
#pragma once

#include <vector>

#include "cpu/integration/merge.h"
#include "cpu/support/independent.h"
#include "integration/rate_table.h"

namespace rh {

class SpreadGroup {
    using Lanes = float[site_group];

  public:
    explicit SpreadGroup(i64 columns) : shares_(columns * site_group, 1.0f) {}

    template <int dimensions>
    void prepare(const RateTable table, const Components all, const float* fields, const i32* used, i32 slot, const i32* order,
                 int points, float weight, const float* slopes) {
        i32 own_order[dimensions];
        for (int d = 0; d < dimensions; ++d) own_order[d] = order[d];
        RH_INDEPENDENT
        for (int i = 0; i < site_group; ++i) {
            Spread s = table.prepare(all.load(fields + i, dimensions, own_order), points, weight, slopes + i, all.sites);
            s.rate = slot < used[i] ? s.rate : 0.0f;
            set(i, s);
        }
    }

    // `rates` points at row 0 of the first site.
    template <bool is_cut, int points> void add(const RateTable table, const float* other, float* __restrict rates) {
        float low = infinity(), high = -infinity();
        for (int i = 0; i < site_group; ++i)
            if (rate_[i] > 0.0f) low = min(low, table.lowest_row(get(i))), high = max(high, table.highest_row(get(i)));
        const Range rows = Range::of(low, high, table.rows);
        const float point[3] = {0.0f, other[1], other[2]}, share = other[max_dimensions];
        // Where ruptures of one magnitude were merged, every row is shared among the columns alike.
        bool leans = points > 0;
        for (int i = 0; i < site_group; ++i) leans |= shift_slope_[i] != 0.0f;
        Range columns{0, 1};
        for (i32 row = rows.first; row < rows.end; ++row) {
            if (table.columns > 1 && (leans || row == rows.first)) columns = share_out<points>(table, row, point);
            alignas(64) Lanes rate;
            RH_INDEPENDENT
            for (int i = 0; i < site_group; ++i) rate[i] = share * table.row_rate<is_cut>(get(i), float(row));
            float* line = rates + row * table.columns * box_nodes;
            for (i32 column = columns.first; column < columns.end; ++column) {
                const float* shares = shares_.data() + column * site_group;
#pragma omp simd
                for (int i = 0; i < site_group; ++i) line[column * box_nodes + i] += rate[i] * shares[i];
            }
        }
    }

  private:
    // Sets each column's share of a row, and returns the columns that have any.
    template <int points> RH_INLINE Range share_out(const RateTable& table, i32 row, const float* point) {
        alignas(64) Lanes centre;
        i32 first = 1 << 30, end = 0;
        RH_INDEPENDENT
        for (int i = 0; i < site_group; ++i) {
            const Spread s = get(i);
            centre[i] = table.centre<points>(s, float(row), point);
            const Range own = Range::of(centre[i] - table.half_width(s), centre[i] + table.half_width(s), table.columns);
            first = min(first, s.rate > 0.0f ? own.first : 1 << 30), end = max(end, s.rate > 0.0f ? own.end : 0);
        }
        for (i32 column = first; column < end; ++column) {
            float* shares = shares_.data() + column * site_group;
#pragma omp simd
            for (int i = 0; i < site_group; ++i) shares[i] = table.column_share(per_shift_sigma_[i], centre[i], float(column));
        }
        return {first, end};
    }

    RH_INLINE void set(int i, const Spread& s) {
        rate_[i] = s.rate, mean_[i] = s.mean, sigma_[i] = s.sigma, deviate_scale_[i] = s.deviate_scale;
        shift_[i] = s.shift, shift_slope_[i] = s.shift_slope, per_shift_sigma_[i] = s.per_shift_sigma;
        RH_UNROLL
        for (int d = 0; d < 2; ++d) {
            cut_[d][3][i] = s.cut_scale[d];
            RH_UNROLL
            for (int k = 0; k < 3; ++k) cut_[d][k][i] = s.cut_factor[d][k];
        }
    }

    RH_INLINE Spread get(int i) const {
        return {rate_[i], mean_[i], sigma_[i], deviate_scale_[i], shift_[i], shift_slope_[i], per_shift_sigma_[i],
                {cut_[0][3][i], cut_[1][3][i]},
                {{cut_[0][0][i], cut_[0][1][i], cut_[0][2][i]}, {cut_[1][0][i], cut_[1][1][i], cut_[1][2][i]}}};
    }

    std::vector<float> shares_;
    alignas(64) Lanes rate_, mean_, sigma_, deviate_scale_, shift_, shift_slope_, per_shift_sigma_, cut_[2][4];
};

}  // namespace rh
