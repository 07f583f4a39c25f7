// Quadrature over one component's shaking: points at which a model is evaluated, and their weights.
#pragma once

#include <vector>

#include "common/truncation.h"
#include "cpu/integration/components.h"
#include "cpu/support/case_fields.h"
#include "cpu/support/predict_cases.h"

namespace rh {

// Variables come in the order: the leading one, others that need points, then those in which ln D is linear. The last
// kind only widens sigma, by the change in ln D over one standard deviation.
struct Rule {
    int dimensions, linear;
    const i32 *order, *fields;  // for each variable: its place in the sums, and its row among a Case's fields
    bool rigid;                 // nothing slides until the leading variable, ln PGA, passes ln ky
    bool spans;                 // the leading points are Gauss-Legendre ones on [0, 1], not standard normal ones
    i64 leading, rules, others;
    const float* leading_points;  // [rules, 2, leading]: abscissa, weight. Rule k has 4k points fewer, for shorter spans.
    const float* other_points;    // [others, max_dimensions + 1]: abscissa by variable, weight
    Truncation cut;
};

// The points of one slope, gathered over components so that the model's loop is a long one.
class Points {
  public:
    static constexpr i64 capacity = 512 + 16;  // not a power of two, so that rows do not share cache sets

    static constexpr float lowest = -4.2f, highest = 5.5f;  // of the leading deviate

    i64 size = 0;
    alignas(64) float deviate[capacity], weight[capacity], rate[capacity];
    alignas(64) float predictions[prediction_fields * capacity];

    void set(int field, float value) { constants_[field] = value; }
    bool has_room(const Rule& rule) const { return size + rule.leading + 16 <= capacity; }

    // The range of the leading deviate in which the slope can slide; empty if that is too unlikely to matter.
    bool find_span(const Rule& rule, const Component& c, float& low, float& high) const {
        low = lowest;
        if (rule.rigid && rule.spans) {
            const float onset = (constants_[ln_ky_field] - c.mean[0]) / max(c.sigma[0], 1e-6f);
            if (onset > 6.5f || (rule.cut.cuts() && rule.cut.tail(onset) == 0.0f)) return false;
            low = max((rule.cut.cuts() ? -normal_quantile(rule.cut.tail(onset)) : onset) + 1e-4f, low);
        }
        high = max(low + 2.5f, highest);
        return true;
    }

    void add(const Rule& rule, const Component& c, const float* other, float low, float high) {
        const float unneeded = rule.leading * (1.0f - (high - low) / (highest - lowest)) - 3.0f;
        const i64 shorter = clamp<i64>(i64(unneeded / 4), 0, rule.rules - 1), count = rule.leading - 4 * shorter;
        const i64 n = min((count + 7) / 8 * 8, rule.leading);  // whole vectors; the next component overwrites the excess
        const float* abscissa = rule.leading_points + shorter * 2 * rule.leading;
        const float *share = abscissa + rule.leading, total = c.rate * other[max_dimensions];
        float *z = deviate + size, *w = weight + size;
        if (rule.spans) {
            const float scale = total * (high - low) * 0.3989422804f;
#pragma omp simd
            for (i64 i = 0; i < n; ++i) {
                z[i] = low + (high - low) * abscissa[i];
                w[i] = scale * share[i] * rh::exp(-0.5f * z[i] * z[i]);
            }
        } else {
            for (i64 i = 0; i < n; ++i) z[i] = abscissa[i], w[i] = total * share[i];
        }
        for (i64 i = 0; i < n; ++i) rate[size + i] = total;

        const int explicit_variables = rule.dimensions - rule.linear;
        for (int d = 0; d < rule.dimensions; ++d) {
            float offset = 0.0f;
            for (int k = 1; k <= d; ++k) offset += c.factor[d][k] * other[k];
            const float mean = c.mean[d], sigma = c.sigma[d], slope = c.factor[d][0];
            float* x = cases_ + rule.fields[d] * capacity + size;
            if (const Truncation cut = rule.cut; cut.cuts() && rule.fields[d] < first_measure_field + max_measures) {
#pragma omp simd
                for (i64 i = 0; i < n; ++i) x[i] = mean + sigma * cut.apply(offset + slope * z[i]);
            } else {
#pragma omp simd
                for (i64 i = 0; i < n; ++i) x[i] = mean + sigma * (offset + slope * z[i]);
            }
            for (int k = explicit_variables; k <= d; ++k)
                for (i64 i = 0; i < n; ++i) steps_[k - explicit_variables][d - explicit_variables][size + i] = sigma * c.factor[d][k];
        }
        size += count;
    }

    // Evaluates the model, and folds the linear variables into sigma.
    void predict(const Rule& rule, i64 formula, const float* parameters) {
        const i64 n = size;
        for (int field : {ky_field, ln_ky_field, period_field, depth_ratio_field, ln_vs30_field, reverse_field}) {
            const float value = constants_[field];
            for (i64 i = 0; i < n; ++i) cases_[field * capacity + i] = value;
        }
        predict_cases(formula, parameters, n, capacity, cases_, predictions);
        const float* ln_median = predictions;
        float* sigma = predictions + capacity;
        for (int k = 0; k < rule.linear; ++k) {
            for (int d = k; d < rule.linear; ++d) {
                float* x = cases_ + rule.fields[rule.dimensions - rule.linear + d] * capacity;
                for (i64 i = 0; i < n; ++i) x[i] += steps_[k][d][i];
            }
            float* stepped = stepped_[k % 2];
            predict_cases(formula, parameters, n, capacity, cases_, stepped);
#pragma omp simd
            for (i64 i = 0; i < n; ++i) sigma[i] = rh::sqrt(square(sigma[i]) + square(stepped[i] - ln_median[i]));
            ln_median = stepped;
        }
    }

  private:
    float constants_[case_fields] = {};
    alignas(64) float cases_[case_fields * capacity] = {}, stepped_[2][prediction_fields * capacity];
    alignas(64) float steps_[max_measures][max_measures][capacity];
};

}  // namespace rh
