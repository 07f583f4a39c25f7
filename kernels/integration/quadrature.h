// The plain integral over one component's shaking: the points at which a model is evaluated, their weights, and what
// each adds to a curve.
#pragma once

#include "common/truncation.h"
#include "displacement/catalogue.h"
#include "integration/components.h"

namespace rh {

// The rows of a Case that a component's variables may fill.
constexpr int first_measure_row = 4, magnitude_row = 7, ln_distance_row = 8;

// The leading points of one component: `count` of them, which is 0 where the slope is too unlikely to slide.
struct Span {
    float low, high;
    i64 count;
    const float *abscissa, *share;
};

// Variables come in the order: the leading one, others that need points, then those in which ln D is linear. The last
// kind only widens sigma, by the change in ln D over one standard deviation.
struct Rule {
    static constexpr float lowest = -4.2f, highest = 5.5f;  // of the leading deviate

    int dimensions, linear;
    const i32 *order, *fields;  // for each variable: its place in a component, and its row in a Case
    bool rigid;                 // nothing slides until the leading variable, ln PGA, passes ln ky
    bool spans;                 // the leading points are Gauss-Legendre ones on [0, 1], not standard normal ones
    i64 leading, rules, others;
    const float* leading_points;  // [rules, 2, leading]: abscissa, weight. Rule k has 4k points fewer, for shorter spans.
    const float* other_points;    // [others, max_dimensions + 1]: abscissa by variable, weight
    Truncation cut;

    RH_INLINE const float* other(i64 number) const { return other_points + number * (max_dimensions + 1); }

    // Where the variables that need points do not vary, as in a run of one magnitude, one point stands for them all.
    RH_INLINE bool has_one_other(const Component& c) const {
        bool fixed = true;
        RH_UNROLL
        for (int d = 1; d < max_dimensions; ++d) fixed &= d >= dimensions - linear || c.sigma[d] == 0.0f;
        return fixed;
    }

    RH_INLINE bool is_cut(int d) const { return cut.cuts() && fields[d] < first_measure_row + max_measures; }

    RH_INLINE Span span(const Component& c, float ln_ky) const {
        float low = lowest;
        if (rigid && spans) {
            const float onset = (ln_ky - c.mean[0]) / max(c.sigma[0], 1e-6f);
            if (onset > 6.5f || (cut.cuts() && cut.tail(onset) == 0.0f)) return {};
            low = max((cut.cuts() ? -normal_quantile(cut.tail(onset)) : onset) + 1e-4f, low);
        }
        const float high = max(low + 2.5f, highest);
        const float unneeded = leading * (1.0f - (high - low) / (highest - lowest)) - 3.0f;
        const i64 shorter = unneeded > 0.0f ? min<i64>(i64(unneeded / 4), rules - 1) : 0;
        const float* abscissa = leading_points + shorter * 2 * leading;
        return {low, high, leading - 4 * shorter, abscissa, abscissa + leading};
    }
};

// A point of a span: its deviate, and its probability.
RH_INLINE float span_deviate(const Span& span, i64 i) { return span.low + (span.high - span.low) * span.abscissa[i]; }
RH_INLINE float span_weight(const Span& span, i64 i, float z) {
    return (span.high - span.low) * 0.3989422804f * span.share[i] * rh::exp(-0.5f * z * z);
}

// The part of variable d's residual that comes from the points of the variables after the first.
RH_INLINE float other_offset(const Component& c, int d, const float* other) {
    float offset = 0.0f;
    RH_UNROLL
    for (int k = 1; k < max_dimensions; ++k) offset += c.factor[d][k] * other[k];
    return offset;
}

RH_INLINE float widened(float sigma, float change) { return rh::sqrt(square(sigma) + square(change)); }

// 1 / sigma, less the variance that a table of rates has borrowed.
RH_INLINE float per_sigma_of(float sigma, float lent_variance) { return 1.0f / rh::sqrt(max(square(sigma) - lent_variance, 1e-14f)); }

// For a model without scatter the integrand is a step, which points would miss. Between two neighbouring points, find
// where the displacement crosses the threshold, and take the normal probability on the right side of it.
struct StepPoint {
    float z, ln_cm, tail, rate;
};

RH_INLINE float whole_interval(const StepPoint& a, const StepPoint& b) { return 0.5f * (a.rate + b.rate) * (a.tail - b.tail); }

RH_INLINE float crossed_interval(const StepPoint& a, const StepPoint& b, float threshold) {
    const float at = normal_tail(a.z + (b.z - a.z) * (threshold - a.ln_cm) / (b.ln_cm - a.ln_cm));
    return a.ln_cm > threshold ? a.rate * (a.tail - at) : b.rate * (at - b.tail);
}

}  // namespace rh
