// The points of one slope, gathered over components so that the model's loop is a long one.
#pragma once

#include "cpu/support/case_fields.h"
#include "cpu/support/predict_cases.h"
#include "integration/quadrature.h"

namespace rh {

static_assert(first_measure_row == first_measure_field && magnitude_row == magnitude_field && ln_distance_row == ln_distance_field);

class Points {
  public:
    static constexpr i64 capacity = 512 + 16;  // not a power of two, so that rows do not share cache sets

    i64 size = 0;

    void set(int field, float value) { constants_[field] = value; }
    bool has_room(const Rule& rule) const { return size + rule.leading + 16 <= capacity; }

    void add(const Rule& rule, const Component& c, float reverse, const float* other, float share, const Span span) {
        const i64 n = min((span.count + 7) / 8 * 8, rule.leading);  // whole vectors; the next component overwrites the excess
        const float total = c.rate * share;
        float *z = deviate_ + size, *w = weight_ + size;
        if (rule.spans) {
#pragma omp simd
            for (i64 i = 0; i < n; ++i) z[i] = span_deviate(span, i), w[i] = total * span_weight(span, i, z[i]);
        } else {
            for (i64 i = 0; i < n; ++i) z[i] = span.abscissa[i], w[i] = total * span.share[i];
        }
        for (i64 i = 0; i < n; ++i) rate_[size + i] = total, cases_[reverse_field * capacity + size + i] = reverse;

        const int explicit_variables = rule.dimensions - rule.linear;
        for (int d = 0; d < rule.dimensions; ++d) {
            const float offset = other_offset(c, d, other), mean = c.mean[d], sigma = c.sigma[d], slope = c.factor[d][0];
            float* x = cases_ + rule.fields[d] * capacity + size;
            if (const Truncation cut = rule.cut; rule.is_cut(d)) {
#pragma omp simd
                for (i64 i = 0; i < n; ++i) x[i] = mean + sigma * cut.apply(offset + slope * z[i]);
            } else {
#pragma omp simd
                for (i64 i = 0; i < n; ++i) x[i] = mean + sigma * (offset + slope * z[i]);
            }
            for (int k = explicit_variables; k <= d; ++k)
                for (i64 i = 0; i < n; ++i) steps_[k - explicit_variables][d - explicit_variables][size + i] = sigma * c.factor[d][k];
        }
        size += span.count;
    }

    // Evaluates the model, and folds the linear variables into sigma.
    void predict(const Rule& rule, i64 formula, const float* parameters) {
        const i64 n = size;
        for (int field : {ky_field, ln_ky_field, period_field, depth_ratio_field, ln_vs30_field}) {
            const float value = constants_[field];
            for (i64 i = 0; i < n; ++i) cases_[field * capacity + i] = value;
        }
        predict_cases(formula, parameters, n, capacity, cases_, predictions_);
        const float* ln_median = predictions_;
        float* sigma = predictions_ + capacity;
        for (int k = 0; k < rule.linear; ++k) {
            for (int d = k; d < rule.linear; ++d) {
                float* x = cases_ + rule.fields[rule.dimensions - rule.linear + d] * capacity;
                for (i64 i = 0; i < n; ++i) x[i] += steps_[k][d][i];
            }
            float* stepped = stepped_[k % 2];
            predict_cases(formula, parameters, n, capacity, cases_, stepped);
#pragma omp simd
            for (i64 i = 0; i < n; ++i) sigma[i] = widened(sigma[i], stepped[i] - ln_median[i]);
            ln_median = stepped;
        }
    }

    // One normal tail for each point and threshold.
    void add_tails(float lent_variance, i64 thresholds, const float* ln_thresholds, float* curve) {
        const i64 n = (size + 15) / 16 * 16;
        float *ln_median = predictions_, *sigma = ln_median + capacity, *probit = sigma + capacity;
        for (i64 i = size; i < n; ++i) ln_median[i] = 0.0f, sigma[i] = 1.0f, probit[i] = 0.0f, weight_[i] = 0.0f;
        alignas(64) float weight[capacity], per_sigma[capacity];
#pragma omp simd
        for (i64 i = 0; i < n; ++i) weight[i] = weight_[i] * normal_cdf(probit[i]), per_sigma[i] = per_sigma_of(sigma[i], lent_variance);
        for (i64 k = 0; k < thresholds; ++k) {
            const float threshold = ln_thresholds[k];
            float sum = 0.0f;
#pragma omp simd reduction(+ : sum)
            for (i64 i = 0; i < n; ++i) sum += weight[i] * normal_tail((threshold - ln_median[i]) * per_sigma[i]);
            curve[k] += sum;
        }
    }

    // For a model without scatter. Each component has `leading` points.
    void add_crossings(i64 leading, i64 thresholds, const float* ln_thresholds, float* curve) {
        const float *ln_cm = predictions_, *probit = ln_cm + 2 * capacity, *z = deviate_;
        alignas(64) float tail[capacity], rate[capacity], whole[capacity];
        const auto point = [&](i64 i) { return StepPoint{z[i], ln_cm[i], tail[i], rate[i]}; };
#pragma omp simd
        for (i64 i = 0; i < size; ++i) tail[i] = normal_tail(z[i]), rate[i] = rate_[i] * normal_cdf(probit[i]);
        for (i64 i = 0; i + 1 < size; ++i) whole[i] = whole_interval(point(i), point(i + 1));
        for (i64 first = 0; first < size; first += leading) {
            const i64 last = first + leading - 1;
            for (i64 k = 0; k < thresholds; ++k) {
                const float threshold = ln_thresholds[k];
                float sum = ln_cm[last] > threshold ? rate[last] * tail[last] : 0.0f;
                i32 crossings = 0;
#pragma omp simd reduction(+ : sum, crossings)
                for (i64 i = first; i < last; ++i) {
                    const bool above = ln_cm[i] > threshold, next_above = ln_cm[i + 1] > threshold;
                    const float interval = whole[i];
                    sum += above & next_above ? interval : 0.0f;
                    crossings += above != next_above;
                }
                for (i64 i = first; crossings > 0; ++i)
                    if ((ln_cm[i] > threshold) != (ln_cm[i + 1] > threshold))
                        sum += crossed_interval(point(i), point(i + 1), threshold), --crossings;
                curve[k] += sum;
            }
        }
    }

  private:
    float constants_[case_fields] = {};
    alignas(64) float deviate_[capacity], weight_[capacity], rate_[capacity];
    alignas(64) float cases_[case_fields * capacity] = {}, predictions_[prediction_fields * capacity];
    alignas(64) float stepped_[2][prediction_fields * capacity], steps_[max_measures][max_measures][capacity];
};

}  // namespace rh
