// Each output has one thread, which adds its terms in the order of the ruptures: there are no atomics.
#include "cuda/launch.cuh"
#include "integration/quadrature.h"
#include "integration/rate_table.h"
#include "integration/suite_levels.h"

using namespace rh;

template <int measures> RH_INLINE void merge_run(const Pairs& pairs, i64 first, i64 end, float per_band, i64 site, float* sums, i32& used) {
    constexpr int size = component_size(measures + 1);
    float strongest = -infinity(), weakest = infinity();
    for (i64 r = first; r < end; ++r)
        if (pairs.is_felt(r, site)) strongest = max(strongest, pairs.leading(r, site)), weakest = min(weakest, pairs.leading(r, site));
    const i32 slots = used = 1 + pairs.slot_of(weakest, strongest, per_band);
    for (i64 field = 0; field < slots * size; ++field) sums[field * pairs.sites] = 0.0f;
    for (i64 r = first; r < end; ++r) {
        if (!pairs.is_felt(r, site)) continue;
        float terms[size];
        pairs.store_terms<measures>(r, first, site, terms, 1);
        float* sum = sums + pairs.slot_of(pairs.leading(r, site), strongest, per_band) * size * pairs.sites;
        RH_UNROLL
        for (int field = 0; field < size; ++field) sum[field * pairs.sites] += terms[field];
    }
    for (i64 slot = 0; slot < slots; ++slot) pairs.finish<measures>(first, site, sums + slot * size * pairs.sites, pairs.sites);
}

// One thread a run at a site.
RH_KERNEL merge(i64 ruptures, i64 sites, i64 measures, const float* rates, const float* magnitudes, const float* reach_km,
                const float* rrup_km, const float* first, const float* second, const float* third, const float* correlations,
                float variance_scale, i64 runs, const i32* first_rupture, const float* bands, i64 slots, float* values, i32* used) {
    const Pairs pairs{ruptures, sites, rates, magnitudes, reach_km, rrup_km, {first, second, third},
                      correlations, variance_scale, float(slots - 1)};
    for (i64 item = first_item(); item < runs * sites; item += item_stride()) {
        const i64 run = item / sites, site = item - run * sites, start = first_rupture[run], end = first_rupture[run + 1];
        float* sums = values + run * slots * component_size(int(measures) + 1) * sites + site;
        if (measures == 1) merge_run<1>(pairs, start, end, 1.0f / bands[run], site, sums, used[item]);
        else if (measures == 2) merge_run<2>(pairs, start, end, 1.0f / bands[run], site, sums, used[item]);
        else merge_run<3>(pairs, start, end, 1.0f / bands[run], site, sums, used[item]);
    }
}

// Selects, so that the case stays in registers.
RH_INLINE void move_row(Case& c, i32 row, float change) {
    RH_UNROLL
    for (int k = 0; k < max_measures; ++k) c.ln_measure[k] += row == first_measure_row + k ? change : 0.0f;
    c.magnitude += row == magnitude_row ? change : 0.0f, c.ln_distance_km += row == ln_distance_row ? change : 0.0f;
}

// The model at one point, with the linear variables folded into its sigma. `slope` has none of the variables yet.
RH_INLINE Prediction predict_point(i64 formula, const float* parameters, const Rule& rule, const Component& c, const float* other,
                                   float z, Case slope) {
    RH_UNROLL
    for (int d = 0; d < max_dimensions; ++d) {
        if (d >= rule.dimensions) continue;
        const float residual = other_offset(c, d, other) + c.factor[d][0] * z;
        move_row(slope, rule.fields[d], c.mean[d] + c.sigma[d] * (rule.is_cut(d) ? rule.cut.apply(residual) : residual));
    }
    Prediction found{};
    float ln_median = 0.0f;
    for (int step = 0; step <= rule.linear; ++step) {
        const int k = rule.dimensions - rule.linear + step - 1;
        RH_UNROLL
        for (int d = 1; d < max_dimensions; ++d) {
            const float factor = k == 1 ? c.factor[d][1] : k == 2 ? c.factor[d][2] : c.factor[d][3];
            if (step > 0 && d < rule.dimensions) move_row(slope, rule.fields[d], c.sigma[d] * factor);
        }
        const Prediction here = predict(formula, slope, parameters);
        if (step == 0) found = here;
        else found.sigma_ln = widened(found.sigma_ln, here.ln_median_cm - ln_median);
        ln_median = here.ln_median_cm;
    }
    return found;
}

// One thread four thresholds of one slope.
RH_KERNEL integrate(i64 formula, const float* parameters, i64 dimensions, i64 linear, const i32* order, const i32* fields, i64 rigid,
                    i64 spans, i64 rules, i64 leading, const float* leading_points, i64 others, const float* other_points,
                    float lower_tail, float upper_tail, i64 crossings, float lent_variance, i64 runs, i64 slots, i64 stored, i64 sites,
                    const float* values, const i32* used, const float* reverse, float weight, const float* ground, i64 slopes,
                    i64 ky_stride, const float* ky_g, i64 thresholds, i64 threshold_stride, const float* ln_thresholds, float* curves) {
    constexpr int width = 4;
    const Rule rule{int(dimensions), int(linear), order, fields, rigid != 0, spans != 0,
                    leading, rules, others, leading_points, other_points, {lower_tail, upper_tail}};
    const Components all{runs, slots, stored, sites, values, used};
    const i64 groups = (thresholds + width - 1) / width;
    for (i64 item = first_item(); item < sites * slopes * groups; item += item_stride()) {
        const i64 first = item % groups * width, site = item / groups / slopes;
        const float ky = ky_g[site * ky_stride + item / groups % slopes];
        float level[width], sum[width];
        RH_UNROLL
        for (int k = 0; k < width; ++k) level[k] = ln_thresholds[site * threshold_stride + min(first + k, thresholds - 1)], sum[k] = 0.0f * ky;
        const auto add_component = [&](i64 run, const float* own) {
            const Component c = all.load(own, rule.dimensions, order);
            const Case slope{ky, rh::log(ky), ground[site], ground[sites + site], {}, 0.0f, 0.0f, ground[2 * sites + site], reverse[run], 0.0f};
            const Span span = rule.span(c, slope.ln_ky);
            const bool alone = rule.has_one_other(c);
            StepPoint last{};
            for (i32 point = 0; point < i32((alone ? 1 : others) * span.count); ++point) {
                const i32 i = point % i32(span.count);
                const float* other = rule.other(point / i32(span.count));
                const float z = spans ? span_deviate(span, i) : span.abscissa[i];
                const Prediction d = predict_point(formula, parameters, rule, c, other, z, slope);
                const float rate = weight * c.rate * (alone ? 1.0f : other[max_dimensions]) * normal_cdf(d.probit);
                if (crossings) {
                    const StepPoint next{z, d.ln_median_cm, normal_tail(z), rate};
                    RH_UNROLL
                    for (int k = 0; k < width; ++k) {
                        const bool was_above = last.ln_cm > level[k], above = next.ln_cm > level[k];
                        if (i > 0 && (was_above || above))
                            sum[k] += was_above == above ? whole_interval(last, next) : crossed_interval(last, next, level[k]);
                        if (i == span.count - 1 && above) sum[k] += next.rate * next.tail;
                    }
                    last = next;
                    continue;
                }
                const float share = rate * (spans ? span_weight(span, i, z) : span.share[i]);
                const float per_sigma = per_sigma_of(d.sigma_ln, lent_variance);
                RH_UNROLL
                for (int k = 0; k < width; ++k) sum[k] += share * normal_tail((level[k] - d.ln_median_cm) * per_sigma);
            }
        };
        if (ky == ky) all.each(site, add_component);
        RH_UNROLL
        for (int k = 0; k < width; ++k)
            if (first + k < thresholds) curves[item / groups * thresholds + first + k] += sum[k];
    }
}

// One thread a threshold of one slope.
RH_KERNEL integrate_suite(const float* parameters, i64 dimensions, const i32* order, float lower_tail, float upper_tail, i64 runs,
                          i64 slots, i64 stored, i64 sites, const float* values, const i32* used, float weight, const float* ground,
                          i64 slopes, i64 ky_stride, const float* ky_g, i64 thresholds, i64 threshold_stride,
                          const float* ln_thresholds, float* curves) {
    const Suite suite(parameters + 1);
    const Components all{runs, slots, stored, sites, values, used};
    const Truncation cut{lower_tail, upper_tail};
    for (i64 item = first_item(); item < sites * slopes * thresholds; item += item_stride()) {
        const i64 site = item / thresholds / slopes;
        const float ky = ky_g[site * ky_stride + item / thresholds % slopes], ln_ky = rh::log(ky);
        const float target = SuiteLevel::target(ln_thresholds[site * threshold_stride + item % thresholds], ln_ky);
        const Between period = suite.between_periods(ground[site]);
        float sum = 0.0f * ky;
        const auto add_component = [&](i64, const float* own) {
            const Component c = all.load(own, int(dimensions), order);
            const Between row = suite.magnitudes(c.mean[2]), col = suite.distances(c.mean[1]);
            for (i32 number = 0; number < 4 * suite.listed; ++number) {
                float chance;
                const SuiteLevel inverse{suite, suite.outcome(row, col, number, chance), period};
                if (chance == 0.0f) continue;
                i32 node = 0;
                for (i32 left = suite.nodes; left > 1; left -= left / 2) node = inverse.narrow(node, left, target);
                sum += weight * c.rate * chance * cut.tail((inverse.ln_pga(node, target, ln_ky) - c.mean[0]) / max(c.sigma[0], 1e-7f));
            }
        };
        if (ky == ky) all.each(site, add_component);
        curves[item] += sum;
    }
}

// One thread a level at a site.
RH_KERNEL shaking_rates(i64 runs, i64 slots, i64 stored, i64 sites, const float* values, const i32* used, float weight,
                        float lower_tail, float upper_tail, i64 levels, const float* ln_levels, float* curves) {
    const Components all{runs, slots, stored, sites, values, used};
    const Truncation cut{lower_tail, upper_tail};
    for (i64 item = first_item(); item < sites * levels; item += item_stride()) {
        float sum = curves[item];
        all.each(item / levels, [&](i64, const float* fields) {
            const Marginal first = Marginal::of(all, fields);
            sum += weight * first.rate * cut.tail(first.deviate(ln_levels[item % levels]));
        });
        curves[item] = sum;
    }
}

// One thread a row of the table at a site.
RH_KERNEL spread(i64 runs, i64 slots, i64 stored, i64 sites, const float* values, const i32* used, float weight, i64 dimensions,
                 const i32* order, i64 points, i64 others, const float* other_points, const float* shift_slopes, i64 rows,
                 i64 columns, float first_row, float row_step, float first_column, float column_step, float row_variance,
                 float column_variance, float sigmas, float lower_tail, float upper_tail, float* rates) {
    const Components all{runs, slots, stored, sites, values, used};
    const RateTable table{rows, columns, first_row, row_step, first_column, column_step,
                          row_variance, column_variance, sigmas, {lower_tail, upper_tail}};
    for (i64 item = first_item(); item < rows * sites; item += item_stride()) {
        const i64 row = item / sites, site = item - row * sites;
        float* line = rates + table.place(site, row);
        all.each(site, [&](i64, const float* fields) {
            const Spread s = table.prepare(all.load(fields, int(dimensions), order), int(points), weight, shift_slopes + site, sites);
            const float row_rate = table.cut.cuts() ? table.row_rate<true>(s, float(row)) : table.row_rate<false>(s, float(row));
            for (i64 number = 0; number < others && row_rate != 0.0f; ++number) {
                const float *other = other_points + number * (max_dimensions + 1), rate = other[max_dimensions] * row_rate;
                if (columns == 1) {
                    line[0] += rate;
                    continue;
                }
                const float centre = points ? table.centre<2>(s, float(row), other) : table.centre<0>(s, float(row), other);
                const Range range = Range::of(centre - table.half_width(s), centre + table.half_width(s), columns);
                for (i32 column = range.first; column < range.end; ++column)
                    line[column * box_nodes] += rate * table.column_share(s.per_shift_sigma, centre, float(column));
            }
        });
    }
}
