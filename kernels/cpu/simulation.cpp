#include <algorithm>

#include "cpu/support/bind.h"
#include "cpu/support/case_fields.h"
#include "cpu/support/lanes.h"
#include "cpu/support/predict_cases.h"
#include "geometry/rupture.h"
#include "simulation/shaking.h"
#include "simulation/sliding.h"

using namespace rh;

constexpr i64 chunk = word_chunk;

static void mix(i64 rows, i64 cells, i64 nodes, i64 terms, const i32* used, const float* loadings, const float* fields,
                const i32* node, float* within) {
    const auto mix_at = [=](auto node_of) {
        for (i64 row = 0; row < rows; ++row) {
            float* sum = within + row * cells;
            for (i64 cell = 0; cell < cells; ++cell) sum[cell] = 0.0f;
            for (i64 k = 0; k < terms; ++k) {
                const i64 field = used[k];
#pragma omp simd
                for (i64 cell = 0; cell < cells; ++cell)
                    sum[cell] += field_term(fields, field, row, rows, nodes, node_of(cell), loadings[k * cells + cell]);
            }
        }
    };
    // A grid that is its own lattice needs no gathering, which costs several times the rest.
    i32 scattered = 0;
    for (i64 cell = 0; cell < cells; ++cell) scattered |= node[cell] ^ i32(cell);
    if (scattered) mix_at([=](i64 cell) { return node[cell]; });
    else mix_at([](i64 cell) { return cell; });
}

static void shake(i64 rows, i64 cells, i64 terms, const float* loadings, const float* deviates, const float* within,
                  i64 n_ruptures, const float* moments, float lower_tail, float upper_tail, float* ln_measure) {
    const Truncation cut{lower_tail, upper_tail};
    for (i64 row = 0; row < rows; ++row) {
        const float* ln_median = moments + rupture_of(row, n_ruptures) * cells;
        const float *tau = ln_median + n_ruptures * cells, *phi = tau + n_ruptures * cells;
        const float* local = within + row * cells;
        float* out = ln_measure + row * cells;  // holds the between-event residual until it is replaced
        for (i64 i = 0; i < cells; ++i) out[i] = 0.0f;
        for (i64 k = 0; k < terms; ++k) {
            const float deviate = deviates[row * terms + k];
#pragma omp simd
            for (i64 i = 0; i < cells; ++i) out[i] += loadings[k * cells + i] * deviate;
        }
        if (cut.cuts()) {
#pragma omp simd
            for (i64 i = 0; i < cells; ++i) out[i] = truncated_ln_shaking(ln_median[i], tau[i], phi[i], out[i], local[i], cut);
        } else {
#pragma omp simd
            for (i64 i = 0; i < cells; ++i) out[i] = ln_shaking(ln_median[i], tau[i], phi[i], out[i], local[i]);
        }
    }
}

// Independent standard normal deviates [4 * groups, cells].
static void scatter(i64 seed, i64 stream, i64 first, i64 step, i64 groups, i64 cells, const u32* cell_numbers, float* normals) {
    alignas(64) u32 numbers[chunk] = {}, words[4][chunk];
    for (i64 start = 0; start < cells; start += chunk) {
        const i64 n = min(cells - start, chunk);
        __builtin_memcpy(numbers, cell_numbers + start, n * sizeof(u32));
        for (i64 group = 0; group < groups; ++group) {
            fill_words(seed, u32(stream), map_group(first, step, group), n, numbers, words);
            float* out = normals + 4 * group * cells + start;
#pragma omp simd
            for (i64 i = 0; i < n; ++i) store_normals(words[0][i], words[1][i], out + i, cells);
        }
    }
}

RH_INLINE i32 store_lognormal(const float* predictions, float between, float within, bool within_reach, float& residual, float& ln_cm) {
    const Prediction d = load_prediction(predictions, chunk);
    residual = total_residual(d, between, within);
    ln_cm = within_reach ? lognormal_ln_cm(d, residual) : -infinity();
    return is_mixed(d, residual) & within_reach;
}

RH_INLINE float packed_mixed_ln_cm(const float* predictions, float residual) {
    return mixed_ln_cm(load_prediction(predictions, chunk), residual);
}

// The mixed quantile is dear and most cells do not need it, so those that do are packed together first.
static void draw_displacements(i64 n, const float* predictions, float between, const float* within, const float* rrup_km,
                               float reach_km, float* ln_cm) {
    alignas(64) float residual[chunk], packed[prediction_fields * chunk];
    alignas(64) i32 mixed[chunk];
    i32 any_mixed = 0;
#pragma omp simd reduction(| : any_mixed)
    for (i64 i = 0; i < n; ++i)
        any_mixed |= mixed[i] = store_lognormal(predictions + i, between, within[i], rrup_km[i] <= reach_km, residual[i], ln_cm[i]);
    if (!any_mixed) return;

    i32 place[chunk + 1];
    i64 count = 0;
    for (i32 i = 0; i < n; ++i) place[count] = i, count += mixed[i];
    const i64 whole = (count + lanes - 1) / lanes * lanes;
    alignas(64) float value[chunk];
    for (i64 k = 0; k < whole; ++k) {
        const i32 i = place[min(k, count - 1)];
        store_prediction(load_prediction(predictions + i, chunk), packed + k, chunk), value[k] = residual[i];
    }
#pragma omp simd
    for (i64 k = 0; k < whole; ++k) value[k] = packed_mixed_ln_cm(packed + k, value[k]);
    for (i64 k = 0; k < count; ++k) ln_cm[place[k]] = value[k];
}

// Each of the `rows` maps of shaking gives `repeats` maps of displacement, whose residuals are `between` [rows] and
// `within` [maps, cells].
static void displace(i64 formula, const float* parameters, i64 uses_distance, i64 has_members, i64 rows, i64 repeats, i64 cells,
                     const float* slopes, i64 n_ruptures, const float* ruptures, const float* reverse, const float* rrup_km,
                     float reach_km, const float* ln_first, const float* ln_second, const float* ln_third, const float* between,
                     const float* within, const float* member_normals, float* ln_cm) {
    alignas(64) float cases[case_fields * chunk] = {}, predictions[prediction_fields * chunk];
    for (i64 start = 0; start < cells; start += chunk) {
        const i64 n = min(cells - start, chunk), whole = (n + lanes - 1) / lanes * lanes;
        const auto copy = [&](int field, const float* values) { __builtin_memcpy(cases + field * chunk, values, n * sizeof(float)); };
        const auto fill = [&](int field, float value) { std::fill_n(cases + field * chunk, n, value); };
        copy(ky_field, slopes + ky_row * cells + start), copy(ln_ky_field, slopes + ln_ky_row * cells + start);
        copy(period_field, slopes + period_row * cells + start), copy(depth_ratio_field, slopes + depth_ratio_row * cells + start);
        copy(ln_vs30_field, slopes + ln_vs30_row * cells + start), fill(draw_field, 0.5f);

        for (i64 row = 0; row < rows; ++row) {
            const i64 at = row * cells + start, rupture = rupture_of(row, n_ruptures);
            const float* distance_km = rrup_km + rupture * cells + start;
            copy(first_measure_field, ln_first + at), copy(first_measure_field + 1, ln_second + at);
            copy(first_measure_field + 2, ln_third + at);
            fill(magnitude_field, load_rupture(ruptures, rupture).magnitude), fill(reverse_field, reverse[rupture]);
            if (uses_distance) {
#pragma omp simd
                for (i64 i = 0; i < n; ++i) cases[ln_distance_field * chunk + i] = ln_distance(distance_km[i]);
            }
            for (i64 repeat = 0; repeat < repeats; ++repeat) {
                const i64 out = (row * repeats + repeat) * cells + start;
                if (has_members) {
#pragma omp simd
                    for (i64 i = 0; i < n; ++i) cases[draw_field * chunk + i] = normal_cdf(member_normals[out + i]);
                }
                if (repeat == 0 || has_members) predict_cases(formula, parameters, whole, chunk, cases, predictions);
                draw_displacements(n, predictions, between[row], within + out, distance_km, reach_km, ln_cm + out);
            }
        }
    }
}

// Adds the area above each threshold to areas [maps, zones, thresholds]. Thresholds rise.
static void count(i64 maps, i64 cells, i64 n_spans, const i32* spans, i64 zones, i64 thresholds, const float* ln_thresholds,
                  const u32* weights, const float* ln_cm, u64* areas) {
    for (i64 map = 0; map < maps; ++map)
        for (i64 index = 0; index < n_spans; ++index) {
            const Span span = load_span(spans, index);
            const float* values = ln_cm + map * cells;
            for (i64 k = 0; k < thresholds; ++k) {
                const float threshold = ln_thresholds[k];
                u32 area = 0;
                for (i64 cell = span.start; cell < span.stop; ++cell) area += weights[cell] & -u32(values[cell] > threshold);
                if (area == 0) break;
                areas[(map * zones + span.zone) * thresholds + k] += area;
            }
        }
}

RH_MODULE(module) {
    bind(module, "mix", mix);
    bind(module, "shake", shake);
    bind(module, "scatter", scatter);
    bind(module, "displace", displace);
    bind(module, "count", count);
}
