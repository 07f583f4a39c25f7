// Per-cell hazard by integration. It runs on the CPU with either backend.
#include <memory>
#include <optional>

#include "cpu/integration/curves.h"
#include "cpu/integration/exceedance.h"
#include "cpu/integration/record_suite.h"
#include "cpu/support/bind.h"

using namespace rh;

RH_KERNEL merge(i64 ruptures, i64 sites, i64 measures, const double* rates, const float* magnitudes, const float* rrup_km,
                float reach_km, const float* first, const float* second, const float* third, const float* correlations,
                float variance_scale, i64 bins, float lowest, float bin_width, double* sums) {
    const MergeInput in{ruptures, sites, rates, magnitudes, rrup_km, reach_km, {first, second, third},
                        correlations, variance_scale, bins, lowest, bin_width};
    (measures == 1 ? merge_ruptures<1> : measures == 2 ? merge_ruptures<2> : merge_ruptures<3>)(in, sums);
}

RH_KERNEL tail_table(i64 thresholds, const float* ln_thresholds, float* values) { TailTable::fill(thresholds, ln_thresholds, values); }
RH_KERNEL tail_table_rows(i64* rows) { *rows = TailTable::sigmas * TailTable::medians; }

enum Method { exactly, from_table, crossings };

// Adds to curves [slopes, thresholds]. Site s has `per_site` components and the slopes first_slope[s] to first_slope[s + 1].
// `ground` is [3, sites]: period, depth ratio and ln Vs30. Each slope has thresholds of its own unless their stride is 0.
RH_KERNEL integrate(i64 formula, const float* parameters, i64 stored, i64 dimensions, i64 linear, const i32* order,
                    const i32* fields, i64 rigid, i64 spans, i64 rules, i64 leading, const float* leading_points, i64 others, const float* other_points,
                    float lower_tail, float upper_tail, i64 method, const float* table, i64 sites, i64 per_site,
                    const double* sums, const float* ground, float reverse, const i64* first_slope, const float* ky_g,
                    i64 thresholds, i64 threshold_stride, const float* ln_thresholds, float* curves) {
    const Rule rule{int(dimensions), int(linear), order, fields, rigid != 0, spans != 0,
                    leading, rules, others, leading_points, other_points, {lower_tail, upper_tail}};
    const auto points = std::make_unique<Points>();
    std::vector<Component> components;
    const int size = component_size(int(stored));
    points->set(reverse_field, reverse);
    std::optional<SuiteCurves> suite;
    if (formula == formula_number("RecordsOnePeriod") || formula == formula_number("RecordsByPeriod"))
        suite.emplace(parameters + 1, thresholds, rule.cut);
    for (i64 site = 0; site < sites; ++site) {
        if (first_slope[site] == first_slope[site + 1]) continue;
        components.clear();
        for (const double* sum = sums + site * per_site * size; sum < sums + (site + 1) * per_site * size; sum += size)
            if (sum[0] > 0) components.push_back(load_component(sum, int(stored), rule.dimensions, order));
        points->set(period_field, ground[site]), points->set(depth_ratio_field, ground[sites + site]);
        points->set(ln_vs30_field, ground[2 * sites + site]);
        if (suite) suite->set_site(components);

        for (i64 slope = first_slope[site]; slope < first_slope[site + 1]; ++slope) {
            const float* levels = ln_thresholds + slope * threshold_stride;
            float* curve = curves + slope * thresholds;
            if (ky_g[slope] != ky_g[slope]) {
                for (i64 k = 0; k < thresholds; ++k) curve[k] = not_a_number();
                continue;
            }
            if (suite) {
                suite->add(components, ky_g[slope], ground[site], levels, curve);
                continue;
            }
            const auto flush = [&] {
                points->predict(rule, formula, parameters);
                if (method == crossings) add_crossings(*points, leading, thresholds, levels, curve);
                else if (method == exactly || !add_from_table(*points, {table}, thresholds, curve))
                    add_exactly(*points, thresholds, levels, curve);
                points->size = 0;
            };
            points->set(ky_field, ky_g[slope]), points->set(ln_ky_field, rh::log(ky_g[slope]));
            for (const Component& component : components) {
                float low, high;
                if (!points->find_span(rule, component, low, high)) continue;
                for (i64 other = 0; other < others; ++other) {
                    if (!points->has_room(rule)) flush();
                    points->add(rule, component, other_points + other * (max_dimensions + 1), low, high);
                }
            }
            if (points->size > 0) flush();
        }
    }
}

// Hazard of the shaking itself. Adds to curves [sites, levels].
RH_KERNEL shaking_rates(i64 ruptures, i64 sites, const double* rates, const float* rrup_km, float reach_km, const float* moments,
                        float sigma_scale, float lower_tail, float upper_tail, i64 levels, const float* ln_levels, float* curves) {
    const Truncation cut{lower_tail, upper_tail};
    const i64 plane = ruptures * sites;
    for (i64 rupture = 0; rupture < ruptures; ++rupture)
        for (i64 site = 0; site < sites; ++site) {
            const i64 at = rupture * sites + site;
            if (rrup_km[at] > reach_km) continue;
            const float sigma = sigma_scale * rh::sqrt(square(moments[plane + at]) + square(moments[2 * plane + at]));
            const float rate = float(rates[rupture]), ln_median = moments[at], per_sigma = 1.0f / max(sigma, 1e-9f);
            float* curve = curves + site * levels;
#pragma omp simd
            for (i64 k = 0; k < levels; ++k) curve[k] += rate * cut.tail((ln_levels[k] - ln_median) * per_sigma);
        }
}

// The same from merged components, whose first variable is the measure.
RH_KERNEL component_rates(i64 sites, i64 per_site, i64 stored, const double* sums, i64 levels, const float* ln_levels, float* curves) {
    const int size = component_size(int(stored));
    const i32 first = 0;
    for (i64 index = 0; index < sites * per_site; ++index) {
        if (!(sums[index * size] > 0)) continue;
        const Component c = load_component(sums + index * size, int(stored), 1, &first);
        const float rate = c.rate, ln_median = c.mean[0], per_sigma = 1.0f / max(c.sigma[0], 1e-9f);
        float* curve = curves + index / per_site * levels;
#pragma omp simd
        for (i64 k = 0; k < levels; ++k) curve[k] += rate * normal_tail((ln_levels[k] - ln_median) * per_sigma);
    }
}

// Sets the entries of the table that some cell needs.
RH_KERNEL mark(i64 rows, i64 cols, const float* row, const float* col, const float* vs30, const float* ky, const i64* shape, i32* needed) {
    const TablePositions cells{rows, cols, row, col, vs30, ky, shape};
    for (i64 r = 0; r < rows; ++r)
        for (i64 c = 0; c < cols; ++c)
            if (cells.has_result(r, c)) cells.corners(r, c, [&](i64 index, float) { needed[index] = 1; });
}

// curves [rows, cols, thresholds] from ln_table [entries, thresholds]; `thresholds` is a multiple of 16.
RH_KERNEL look_up(i64 rows, i64 cols, const float* row, const float* col, const float* vs30, const float* ky, const i64* shape,
                  const i32* entry, i64 thresholds, const float* ln_table, float* curves) {
    const TablePositions cells{rows, cols, row, col, vs30, ky, shape};
    constexpr int vectors = 16 / lanes;
    for (i64 r = 0; r < rows; ++r) {
        float* line = curves + r * cols * thresholds;
        for (i64 c = 0; c < cols; ++c) {
            const float* source[16];
            float weights[16];
            int corners = 0;
            const bool has_result = cells.has_result(r, c);
            if (has_result)
                cells.corners(r, c, [&](i64 index, float weight) {
                    source[corners] = ln_table + entry[index] * thresholds, weights[corners++] = weight;
                });
            for (i64 k = 0; k < thresholds; k += 16) {
                FloatLanes sum[vectors];
                for (auto& vector : sum) vector = FloatLanes{} + (has_result ? 0.0f : not_a_number());
                for (int corner = 0; corner < corners; ++corner) {
                    RH_UNROLL
                    for (int v = 0; v < vectors; ++v) sum[v] += load_lanes<FloatLanes>(source[corner] + k + v * lanes) * weights[corner];
                }
                for (int v = 0; v < vectors; ++v) store_lanes(sum[v], line + c * thresholds + k + v * lanes);
            }
        }
#pragma omp simd
        for (i64 i = 0; i < cols * thresholds; ++i) {
            const float rate = rh::exp(line[i]);
            line[i] = rate < 2 * smallest_rate ? 0.0f : rate;
        }
    }
}

// values [targets, n]: the level with each target rate, on curves whose first `levels` columns rise by `ln_step`.
// It is 0 below the first level and extrapolated up to seven steps past the last. `stride` is a multiple of 16.
RH_KERNEL invert(i64 n, i64 stride, i64 levels, float ln_first, float ln_step, const float* curves, i64 targets,
                 const float* target_rates, float* values) {
    constexpr i64 chunk = 64;
    u32 counts[chunk];
    for (i64 start = 0; start < n; start += chunk)
        for (i64 t = 0; t < targets; ++t) {
            const i64 size = min(n - start, chunk);
            for (i64 i = 0; i < size && t % 4 == 0; ++i)
                counts[i] = levels_reached(curves + (start + i) * stride, levels, target_rates + t, targets - t);
            const float target = target_rates[t], ln_target = rh::log(target);
            alignas(64) float near[4][chunk] = {}, step[chunk] = {}, value[chunk];
            for (i64 i = 0; i < size; ++i) {
                const float* curve = curves + (start + i) * stride;
                const i64 reached = counts[i] >> 8 * (t % 4) & 255;
                const i64 k = clamp<i64>(reached - 1, 0, levels - 2);
                const bool inside = reached < levels;
                near[0][i] = k > 0 && inside ? curve[k - 1] : 0.0f, near[1][i] = curve[k], near[2][i] = curve[k + 1];
                near[3][i] = k + 2 < levels ? curve[k + 2] : 0.0f, step[i] = float(k);
            }
#pragma omp simd
            for (i64 i = 0; i < chunk; ++i) {
                const float fraction = fraction_of_step(near[0][i], near[1][i], near[2][i], near[3][i], target, ln_target);
                const float level = rh::exp(ln_first + ln_step * (step[i] + min(fraction, 8.0f)));
                value[i] = near[1][i] >= target ? level : near[1][i] * 0.0f;  // NaN stays NaN
            }
            __builtin_memcpy(values + t * n + start, value, size * sizeof(float));
        }
}

RH_MODULE(module) {
    bind(module, "merge", merge);
    bind(module, "tail_table", tail_table);
    bind(module, "tail_table_rows", tail_table_rows);
    bind(module, "integrate", integrate);
    bind(module, "shaking_rates", shaking_rates);
    bind(module, "component_rates", component_rates);
    bind(module, "mark", mark);
    bind(module, "look_up", look_up);
    bind(module, "invert", invert);
}
