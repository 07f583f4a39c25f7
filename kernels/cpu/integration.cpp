// From ruptures to rates of exceedance at sites. The number of sites is always a multiple of 16.
#include <memory>
#include <vector>

#include "cpu/integration/merge.h"
#include "cpu/integration/points.h"
#include "cpu/integration/record_suite.h"
#include "cpu/integration/spread.h"
#include "cpu/support/bind.h"

using namespace rh;

namespace {

template <int measures>
void merge_runs(const Pairs& pairs, i64 runs, const i32* first_rupture, const float* bands, i64 slots, float* values, i32* used) {
    using Group = MergedGroup<measures>;
    struct alignas(64) Slot {
        typename Group::Fields fields;
    };
    const std::unique_ptr<Slot[]> sums(new Slot[slots]);
    for (i64 run = 0; run < runs; ++run)
        for (i64 site = 0; site < pairs.sites; site += site_group) {
            const i32 most = Group::merge(pairs, first_rupture[run], first_rupture[run + 1], 1.0f / bands[run], site, &sums[0].fields,
                                          used + run * pairs.sites + site);
            for (i64 slot = 0; slot < most; ++slot)
                for (int field = 0; field < Group::size; ++field)
                    __builtin_memcpy(values + ((run * slots + slot) * Group::size + field) * pairs.sites + site,
                                     sums[slot].fields[field], site_group * sizeof(float));
        }
}

// A site's components, with their rates weighted.
void load_site(const Components& all, i64 site, int dimensions, const i32* order, float weight, std::vector<Component>& components,
               std::vector<i64>& runs) {
    components.clear(), runs.clear();
    all.each(site, [&](i64 run, const float* fields) {
        components.push_back(all.load(fields, dimensions, order)), runs.push_back(run);
        components.back().rate *= weight;
    });
}

// Run r is the ruptures from first_rupture[r] up to first_rupture[r + 1], and its slots are bands[r] wide.
RH_KERNEL merge(i64 ruptures, i64 sites, i64 measures, const float* rates, const float* magnitudes, const float* reach_km,
                const float* rrup_km, const float* first, const float* second, const float* third, const float* correlations,
                float variance_scale, i64 runs, const i32* first_rupture, const float* bands, i64 slots, float* values, i32* used) {
    const Pairs pairs{ruptures, sites, rates, magnitudes, reach_km, rrup_km, {first, second, third},
                      correlations, variance_scale, float(slots - 1)};
    (measures == 1 ? merge_runs<1> : measures == 2 ? merge_runs<2> : merge_runs<3>)(pairs, runs, first_rupture, bands, slots, values, used);
}

// Adds to curves [sites, slopes, thresholds], or makes one NaN if its ky is. `ky_g` is [sites, slopes], or one row for all
// if its stride is 0, and so are the thresholds. `ground` is [3, sites]: period, depth ratio and ln Vs30.
RH_KERNEL integrate(i64 formula, const float* parameters, i64 dimensions, i64 linear, const i32* order, const i32* fields, i64 rigid,
                    i64 spans, i64 rules, i64 leading, const float* leading_points, i64 others, const float* other_points,
                    float lower_tail, float upper_tail, i64 crossings, float lent_variance, i64 runs, i64 slots, i64 stored, i64 sites,
                    const float* values, const i32* used, const float* reverse, float weight, const float* ground, i64 slopes,
                    i64 ky_stride, const float* ky_g, i64 thresholds, i64 threshold_stride, const float* ln_thresholds, float* curves) {
    const Rule rule{int(dimensions), int(linear), order, fields, rigid != 0, spans != 0,
                    leading, rules, others, leading_points, other_points, {lower_tail, upper_tail}};
    const auto points = std::make_unique<Points>();
    std::vector<Component> components;
    std::vector<i64> run_of;
    for (i64 site = 0; site < sites; ++site) {
        load_site({runs, slots, stored, sites, values, used}, site, rule.dimensions, order, weight, components, run_of);
        points->set(period_field, ground[site]), points->set(depth_ratio_field, ground[sites + site]);
        points->set(ln_vs30_field, ground[2 * sites + site]);
        const float* levels = ln_thresholds + site * threshold_stride;
        for (i64 slope = 0; slope < slopes; ++slope) {
            const float ky = ky_g[site * ky_stride + slope], ln_ky = rh::log(ky);
            float* curve = curves + (site * slopes + slope) * thresholds;
            if (ky != ky) {
                std::fill_n(curve, thresholds, ky);
                continue;
            }
            const auto flush = [&] {
                points->predict(rule, formula, parameters);
                if (crossings) points->add_crossings(leading, thresholds, levels, curve);
                else points->add_tails(lent_variance, thresholds, levels, curve);
                points->size = 0;
            };
            points->set(ky_field, ky), points->set(ln_ky_field, ln_ky);
            for (std::size_t k = 0; k < components.size(); ++k) {
                const Span span = rule.span(components[k], ln_ky);
                const bool alone = rule.has_one_other(components[k]);
                for (i64 number = 0; number < (alone ? 1 : others) && span.count; ++number) {
                    const float* other = rule.other(number);
                    if (!points->has_room(rule)) flush();
                    points->add(rule, components[k], reverse[run_of[k]], other, alone ? 1.0f : other[max_dimensions], span);
                }
            }
            if (points->size > 0) flush();
        }
    }
}

// The same for a suite of records.
RH_KERNEL integrate_suite(const float* parameters, i64 dimensions, const i32* order, float lower_tail, float upper_tail, i64 runs,
                          i64 slots, i64 stored, i64 sites, const float* values, const i32* used, float weight, const float* ground,
                          i64 slopes, i64 ky_stride, const float* ky_g, i64 thresholds, i64 threshold_stride,
                          const float* ln_thresholds, float* curves) {
    SuiteCurves suite(parameters + 1, thresholds, {lower_tail, upper_tail});
    std::vector<Component> components;
    std::vector<i64> run_of;
    // Where sites share their slopes, each slope's levels are solved once.
    for (i64 slope = 0; slope < slopes; ++slope)
        for (i64 site = 0; site < sites; ++site) {
            const float ky = ky_g[site * ky_stride + slope];
            float* curve = curves + (site * slopes + slope) * thresholds;
            if (ky != ky) {
                std::fill_n(curve, thresholds, ky);
                continue;
            }
            load_site({runs, slots, stored, sites, values, used}, site, int(dimensions), order, weight, components, run_of);
            suite.set_site(components);
            suite.add(components, ky, ground[site], ln_thresholds + site * threshold_stride, curve);
        }
}

// The hazard of the components' first variable itself. Adds to curves [sites, levels].
RH_KERNEL shaking_rates(i64 runs, i64 slots, i64 stored, i64 sites, const float* values, const i32* used, float weight,
                        float lower_tail, float upper_tail, i64 levels, const float* ln_levels, float* curves) {
    const Components all{runs, slots, stored, sites, values, used};
    const Truncation cut{lower_tail, upper_tail};
    for (i64 site = 0; site < sites; ++site)
        all.each(site, [&](i64, const float* fields) {
            const Marginal first = Marginal::of(all, fields);
            float* curve = curves + site * levels;
#pragma omp simd
            for (i64 k = 0; k < levels; ++k) curve[k] += weight * first.rate * cut.tail(first.deviate(ln_levels[k]));
        });
}

// Adds to the table of rates of integration/rate_table.h. The first `points` variables after the leading one are cut.
RH_KERNEL spread(i64 runs, i64 slots, i64 stored, i64 sites, const float* values, const i32* used, float weight, i64 dimensions,
                 const i32* order, i64 points, i64 others, const float* other_points, const float* shift_slopes, i64 rows,
                 i64 columns, float first_row, float row_step, float first_column, float column_step, float row_variance,
                 float column_variance, float sigmas, float lower_tail, float upper_tail, float* rates) {
    const Components all{runs, slots, stored, sites, values, used};
    const RateTable table{rows, columns, first_row, row_step, first_column, column_step,
                          row_variance, column_variance, sigmas, {lower_tail, upper_tail}};
    using Group = SpreadGroup;
    const auto prepare = dimensions == 1 ? &Group::prepare<1> : dimensions == 2 ? &Group::prepare<2>
                       : dimensions == 3 ? &Group::prepare<3> : &Group::prepare<4>;
    const auto add = points == 2 ? &Group::add<true, 2> : points ? &Group::add<true, 1>
                   : table.cut.cuts() ? &Group::add<true, 0> : &Group::add<false, 0>;
    Group group(columns);
    for (i64 site = 0; site < sites; site += site_group)
        for (i64 run = 0; run < runs; ++run) {
            const i32* own = used + run * sites + site;
            const i32 most = *std::max_element(own, own + site_group);
            for (i32 slot = 0; slot < most; ++slot) {
                const float* fields = all.at(run, slot, site);
                if (*std::max_element(fields, fields + site_group) == 0.0f) continue;
                (group.*prepare)(table, all, fields, own, slot, order, int(points), weight, shift_slopes + site);
                for (i64 other = 0; other < others; ++other)
                    (group.*add)(table, other_points + other * (max_dimensions + 1), rates + table.place(site, 0));
            }
        }
}

}  // namespace

RH_MODULE(module) {
    bind(module, "merge", merge);
    bind(module, "integrate", integrate);
    bind(module, "integrate_suite", integrate_suite);
    bind(module, "shaking_rates", shaking_rates);
    bind(module, "spread", spread);
}
