// Three ways to add evaluated points to a curve of exceedance rates.
#pragma once

#include "cpu/integration/points.h"
#include "cpu/support/lanes.h"

namespace rh {

// Each point's weight times its chance of sliding, which for most models is all or nothing.
inline void sliding_weights(const Points& points, float* __restrict weight) {
    const float* probit = points.predictions + 2 * Points::capacity;
    const i64 n = points.size;
    i32 uncertain = 0;
#pragma omp simd reduction(| : uncertain)
    for (i64 i = 0; i < n; ++i) weight[i] = probit[i] > 0.0f ? points.weight[i] : 0.0f, uncertain |= !(rh::abs(probit[i]) >= 9.0f);
    if (!uncertain) return;
#pragma omp simd
    for (i64 i = 0; i < n; ++i) weight[i] = points.weight[i] * normal_cdf(probit[i]);
}

// Directly: one normal tail for each point and threshold.
inline void add_exactly(Points& points, i64 thresholds, const float* ln_thresholds, float* curve) {
    const i64 n = points.size;
    const float *ln_median = points.predictions, *sigma = ln_median + Points::capacity;
    alignas(64) float weight[Points::capacity], per_sigma[Points::capacity];
    sliding_weights(points, weight);
#pragma omp simd
    for (i64 i = 0; i < n; ++i) per_sigma[i] = 1.0f / max(sigma[i], 1e-7f);
    for (i64 k = 0; k < thresholds; ++k) {
        const float threshold = ln_thresholds[k];
        float sum = 0.0f;
#pragma omp simd reduction(+ : sum)
        for (i64 i = 0; i < n; ++i) sum += weight[i] * normal_tail((threshold - ln_median[i]) * per_sigma[i]);
        curve[k] += sum;
    }
}

// The chance of exceeding every threshold, on a grid of ln sigma and ln median: [sigmas, medians, thresholds].
struct TailTable {
    static constexpr float first_median = -16.0f, median_step = 0.1f, first_ln_sigma = -1.4f, ln_sigma_step = 0.03f;
    static constexpr int medians = 321, sigmas = 100;
    const float* values;

    static void fill(i64 thresholds, const float* ln_thresholds, float* values) {
        for (int s = 0; s < sigmas; ++s) {
            // Linear interpolation between medians adds this much variance on average.
            const float sigma = rh::sqrt(rh::exp(2 * (first_ln_sigma + s * ln_sigma_step)) - square(median_step) / 6);
            for (int m = 0; m < medians; ++m, values += thresholds) {
#pragma omp simd
                for (i64 k = 0; k < thresholds; ++k) values[k] = normal_tail((ln_thresholds[k] - first_median - m * median_step) / sigma);
            }
        }
    }
};

// Adds `width` columns of the four rows about each point.
template <int width>
RH_INLINE void add_rows(i64 n, const i32* row, const float (*share)[Points::capacity], const float* values, i64 thresholds, float* curve) {
    constexpr int vectors = width / lanes;
    const i64 next_sigma = TailTable::medians * thresholds;
    FloatLanes sum[vectors] = {};
    for (i64 i = 0; i < n; ++i) {
        RH_UNROLL
        for (int v = 0; v < vectors; ++v) {
            const float* p = values + row[i] * thresholds + v * lanes;
            sum[v] += (load_lanes<FloatLanes>(p) * share[0][i] + load_lanes<FloatLanes>(p + thresholds) * share[1][i]) +
                      (load_lanes<FloatLanes>(p + next_sigma) * share[2][i] +
                       load_lanes<FloatLanes>(p + next_sigma + thresholds) * share[3][i]);
        }
    }
    for (int v = 0; v < vectors; ++v) store_lanes(load_lanes<FloatLanes>(curve + v * lanes) + sum[v], curve + v * lanes);
}

// From the table, some six times faster; `thresholds` is a multiple of 16. False, with nothing added, if a point is off it.
inline bool add_from_table(Points& points, TailTable table, i64 thresholds, float* curve) {
    const i64 n = points.size;
    const float *ln_median = points.predictions, *sigma = ln_median + Points::capacity;
    alignas(64) float share[4][Points::capacity];
    alignas(64) i32 row[Points::capacity];
    u32 off_table = 0;
    sliding_weights(points, share[0]);
#pragma omp simd reduction(| : off_table)
    for (i64 i = 0; i < n; ++i) {
        const float weight = share[0][i];
        const float s = (log_of_positive(max(sigma[i], 1e-7f)) - table.first_ln_sigma) * (1 / table.ln_sigma_step);
        const float m = (ln_median[i] - table.first_median) * (1 / table.median_step);
        // Written so that NaN takes the limit. GCC leaves the loop scalar if these share a test.
        const float s_kept = min(table.sigmas - 1.001f, max(0.0f, s)), m_kept = min(table.medians - 1.001f, max(0.0f, m));
        off_table |= bits_of(s_kept == s && m == m ? 0.0f : weight);
        const float wider = s_kept - i32(s_kept), higher = m_kept - i32(m_kept), kept = m < 0.0f ? 0.0f : weight;
        row[i] = i32(s_kept) * table.medians + i32(m_kept);
        share[0][i] = kept * (1 - wider) * (1 - higher), share[1][i] = kept * (1 - wider) * higher;
        share[2][i] = kept * wider * (1 - higher), share[3][i] = kept * wider * higher;
    }
    if (off_table) return false;
    i64 k = 0;
    for (; k + 32 <= thresholds; k += 32) add_rows<32>(n, row, share, table.values + k, thresholds, curve + k);
    if (k < thresholds) add_rows<16>(n, row, share, table.values + k, thresholds, curve + k);
    return true;
}

// For a model without scatter the integrand is a step, which points would miss. Find where the displacement crosses each
// threshold between neighbouring points, and take the normal probability on the right side of it.
inline void add_crossings(Points& points, i64 leading, i64 thresholds, const float* ln_thresholds, float* curve) {
    const float *ln_cm = points.predictions, *probit = ln_cm + 2 * Points::capacity, *z = points.deviate;
    alignas(64) float tail[Points::capacity], rate[Points::capacity];
#pragma omp simd
    for (i64 i = 0; i < points.size; ++i) tail[i] = normal_tail(z[i]), rate[i] = points.rate[i] * normal_cdf(probit[i]);
    for (i64 first = 0; first < points.size; first += leading) {
        const i64 last = first + leading - 1;
        for (i64 k = 0; k < thresholds; ++k) {
            const float threshold = ln_thresholds[k];
            float sum = ln_cm[last] > threshold ? rate[last] * tail[last] : 0.0f;
            i32 crossings = 0;
#pragma omp simd reduction(+ : sum, crossings)
            for (i64 i = first; i < last; ++i) {
                const bool above = ln_cm[i] > threshold, next_above = ln_cm[i + 1] > threshold;
                const float whole = 0.5f * (rate[i] + rate[i + 1]) * (tail[i] - tail[i + 1]);
                sum += above & next_above ? whole : 0.0f;
                crossings += above != next_above;
            }
            for (i64 i = first; crossings > 0; ++i) {
                const bool above = ln_cm[i] > threshold;
                if (above == (ln_cm[i + 1] > threshold)) continue;
                const float at = normal_tail(z[i] + (z[i + 1] - z[i]) * (threshold - ln_cm[i]) / (ln_cm[i + 1] - ln_cm[i]));
                sum += above ? rate[i] * (tail[i] - at) : rate[i + 1] * (at - tail[i + 1]);
                --crossings;
            }
            curve[k] += sum;
        }
    }
}

}  // namespace rh
