// From shaking to one draw of each cell's displacement.
#pragma once

#include "common/random.h"
#include "displacement/model.h"

namespace rh {

// The rows of the float32 array [5, cells] that describes the slopes.
enum SlopeRow { ky_row, ln_ky_row, period_row, depth_ratio_row, ln_vs30_row };

RH_INLINE Case make_case(const float* slopes, i64 cell, i64 cells, float ln_first, float ln_second, float ln_third,
                         float magnitude, float rrup_km, float reverse, u32 member_word) {
    return {slopes[ky_row * cells + cell], slopes[ln_ky_row * cells + cell], slopes[period_row * cells + cell],
            slopes[depth_ratio_row * cells + cell], {ln_first, ln_second, ln_third}, magnitude, log_of_positive(rrup_km + 1e-6f),
            slopes[ln_vs30_row * cells + cell], reverse, uniform(member_word)};
}

// One Philox call serves a cell in four successive maps. Groups of four are numbered `first`, `first + step` and so on.
RH_INLINE u32 map_group(i64 first, i64 step, i64 map) { return u32(first + map / 4 * step); }

// The chance of a larger residual than this correlated one.
RH_INLINE float chance_above(const Prediction& d, float between, float within) {
    const float share = d.between_event_share;
    return normal_tail(share * between + rh::sqrt(1.0f - share * share) * within);
}

// The displacement that is exceeded with this chance. Zeros are the low quantiles, so they share the residual's
// correlation; they come out as minus infinity.
RH_INLINE float ln_displacement(const Prediction& d, float chance, bool within_reach) {
    const float slides = normal_cdf(d.probit);
    const float ln_cm = d.ln_median_cm - d.sigma_ln * normal_quantile(min(chance / slides, 0.9999999f));
    return (chance > slides) | (slides == 0.0f) | !within_reach ? -infinity() : ln_cm;
}

constexpr int max_thresholds = 64;

// A run of at most 4,096 cells of one zone: the rows of an int32 array [spans, 3]. With weights below 2^20, its
// sum fits 32 bits. Areas are integers so that sums do not depend on their order.
struct Span {
    i32 start, stop, zone;
};
RH_INLINE Span load_span(const i32* spans, i64 index) { return {spans[3 * index], spans[3 * index + 1], spans[3 * index + 2]}; }

}  // namespace rh
