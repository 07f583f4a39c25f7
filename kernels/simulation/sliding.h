// From shaking to one draw of each cell's displacement. With a standard normal residual z and the chance P0 of no sliding,
// the cell takes the quantile p = Phi(z) of the mixed distribution (Du & Wang 2014, Eq. 4):
//
//     D = 0  up to p = P0,      ln D = ln median + sigma Phi^-1((p - P0) / (1 - P0))  above
#pragma once

#include "common/random.h"
#include "displacement/model.h"

namespace rh {

// The rows of the float32 array [5, cells] that describes the slopes.
enum SlopeRow { ky_row, ln_ky_row, period_row, depth_ratio_row, ln_vs30_row };

RH_INLINE float ln_distance(float rrup_km) { return log_of_positive(rrup_km + 1e-6f); }

// One Philox call serves a cell in four successive maps. Groups of four are numbered `first`, `first + step` and so on.
RH_INLINE u32 map_group(i64 first, i64 step, i64 group) { return u32(first + group * step); }

RH_INLINE void store_normals(u32 first_word, u32 second_word, float* out, i64 stride) {
    const Complex first = normal_pair(first_word, 1.0f), second = normal_pair(second_word, 1.0f);
    out[0] = first.re, out[stride] = first.im, out[2 * stride] = second.re, out[3 * stride] = second.im;
}

RH_INLINE float total_residual(const Prediction& d, float between, float within) {
    const float share = d.between_event_share;
    return share * between + rh::sqrt(1.0f - share * share) * within;
}

// The displacement at the quantile of this residual. Zeros are the low quantiles, so they share the residual's
// correlation; they come out as minus infinity.
RH_INLINE bool slides(const Prediction& d, float residual) { return (residual > -d.probit) & (d.probit > -8.0f); }

RH_INLINE float lognormal_ln_cm(const Prediction& d, float residual) {
    return slides(d, residual) ? d.ln_median_cm + d.sigma_ln * residual : -infinity();
}

// Whether the chance of zero is large enough to move the quantile.
RH_INLINE bool is_mixed(const Prediction& d, float residual) { return slides(d, residual) & (d.probit < 8.0f); }

RH_INLINE float mixed_ln_cm(const Prediction& d, float residual) {
    const float chance_above = min(normal_tail(residual) / normal_cdf(d.probit), 0.9999999f);
    return d.ln_median_cm - d.sigma_ln * normal_quantile(chance_above);
}

constexpr int max_thresholds = 64;

// A run of at most 4,096 cells of one zone: the rows of an int32 array [spans, 3]. With weights below 2^20, its
// sum fits 32 bits. Areas are integers so that sums do not depend on their order.
struct Span {
    i32 start, stop, zone;
};
RH_INLINE Span load_span(const i32* spans, i64 index) { return {spans[3 * index], spans[3 * index + 1], spans[3 * index + 2]}; }

}  // namespace rh
