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

// Asks for a chunk ahead of its use, so that memory is fetched while the one before it is computed.
RH_INLINE void prefetch(const float* values) {
    RH_UNROLL
    for (i64 i = 0; i < chunk; i += 16) __builtin_prefetch(values + i);
}

RH_KERNEL mix(i64 rows, i64 cells, i64 nodes, i64 terms, const i32* used, const float* loadings, const float* fields,
              const i32* node, float* within) {
    const auto mix_at = [=](auto node_of) {
        for (i64 row = 0; row < rows; ++row)
            for (i64 start = 0; start < cells; start += 4 * chunk) {
                const i64 stop = min(start + 4 * chunk, cells);
                float* sum = within + row * cells;
                std::fill(sum + start, sum + stop, 0.0f);
                for (i64 k = 0; k < terms; ++k) {
                    const i64 field = used[k];
#pragma omp simd
                    for (i64 cell = start; cell < stop; ++cell)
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

// As one loop this is a chain too long for the processor to overlap with the next.
RH_INLINE void shake_truncated(i64 n, const float* ln_median, const float* tau, const float* phi, const float* between,
                               const float* within, Truncation cut, float* ln_measure) {
    alignas(64) float sigma[chunk], z[chunk], chance[chunk];
#pragma omp simd
    for (i64 i = 0; i < n; ++i) {
        sigma[i] = total_sigma(tau[i], phi[i]);
        z[i] = standard_residual(sigma[i], tau[i], phi[i], between[i], within[i]);
    }
#pragma omp simd
    for (i64 i = 0; i < n; ++i) chance[i] = cut.chance(z[i]);
#pragma omp simd
    for (i64 i = 0; i < n; ++i) ln_measure[i] = ln_median[i] + sigma[i] * Truncation::quantile(z[i], chance[i]);
}

RH_KERNEL shake(i64 rows, i64 cells, i64 terms, const float* loadings, const float* deviates, const float* within,
                i64 n_ruptures, const float* moments, float lower_tail, float upper_tail, float* ln_measure) {
    const Truncation cut{lower_tail, upper_tail};
    alignas(64) float between[chunk];
    for (i64 row = 0; row < rows; ++row)
        for (i64 start = 0; start < cells; start += chunk) {
            const i64 n = min(cells - start, chunk);
            const float* ln_median = moments + rupture_of(row, n_ruptures) * cells + start;
            const float *tau = ln_median + n_ruptures * cells, *phi = tau + n_ruptures * cells;
            const float* local = within + row * cells + start;
            float* out = ln_measure + row * cells + start;
            std::fill_n(between, chunk, 0.0f);
            for (i64 k = 0; k < terms; ++k) {
                const float deviate = deviates[row * terms + k];
#pragma omp simd
                for (i64 i = 0; i < n; ++i) between[i] += loadings[k * cells + start + i] * deviate;
            }
            if (cut.cuts()) {
                if (start + 2 * chunk <= cells) prefetch(local + chunk), prefetch(out + chunk);
                shake_truncated(n, ln_median, tau, phi, between, local, cut, out);
            } else {
#pragma omp simd
                for (i64 i = 0; i < n; ++i) out[i] = ln_shaking(ln_median[i], tau[i], phi[i], between[i], local[i]);
            }
        }
}

// Independent standard normal deviates [4 * groups, cells].
RH_KERNEL scatter(i64 seed, i64 stream, i64 first, i64 step, i64 groups, i64 cells, const u32* cell_numbers, float* normals) {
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

RH_INLINE u32 share_bits(const float* predictions) { return bits_of(load_prediction(predictions, chunk).between_event_share); }

RH_INLINE float packed_total_residual(const float* predictions, float between, float within) {
    return total_residual(load_prediction(predictions, chunk), between, within);
}

RH_INLINE i32 store_lognormal(const float* predictions, float residual, bool within_reach, float& ln_cm) {
    const Prediction d = load_prediction(predictions, chunk);
    ln_cm = within_reach ? lognormal_ln_cm(d, residual) : -infinity();
    return is_mixed(d, residual) & within_reach;
}

RH_INLINE float packed_mixed_ln_cm(const float* predictions, float residual) {
    return mixed_ln_cm(load_prediction(predictions, chunk), residual);
}

// The mixed quantile is dear and most cells do not need it, so those that do are packed together first.
static void draw_displacements(i64 n, const float* predictions, float between, const float* within, const float* rrup_km,
                               float reach_km, float* ln_cm) {
    alignas(64) float total[chunk], packed[prediction_fields * chunk];
    alignas(64) i32 mixed[chunk];
    // Two-step scatter has no between-event part, which spares a square root.
    u32 any_share = 0;
    for (i64 i = 0; i < n; ++i) any_share |= share_bits(predictions + i);
    if (any_share) {
#pragma omp simd
        for (i64 i = 0; i < n; ++i) total[i] = packed_total_residual(predictions + i, between, within[i]);
    }
    const float* residual = any_share ? total : within;

    i32 any_mixed = 0;
#pragma omp simd reduction(| : any_mixed)
    for (i64 i = 0; i < n; ++i) any_mixed |= mixed[i] = store_lognormal(predictions + i, residual[i], rrup_km[i] <= reach_km, ln_cm[i]);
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
RH_KERNEL displace(i64 formula, const float* parameters, i64 uses_distance, i64 has_members, i64 rows, i64 repeats, i64 cells,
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
            const bool more = row + 1 < rows && n == chunk;
            int field = first_measure_field;
            // `within` stands in for the measures that the model does not read.
            for (const float* measure : {ln_first, ln_second, ln_third}) {
                if (measure != within) copy(field, measure + at);
                if (measure != within && more) prefetch(measure + at + cells);
                ++field;
            }
            if (more) prefetch(within + (row + 1) * repeats * cells + start), prefetch(ln_cm + (row + 1) * repeats * cells + start);
            const bool is_new = row == 0 || n_ruptures > 1;
            if (is_new) fill(magnitude_field, load_rupture(ruptures, rupture).magnitude), fill(reverse_field, reverse[rupture]);
            if (is_new && uses_distance) {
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
RH_KERNEL count(i64 maps, i64 cells, i64 n_spans, const i32* spans, i64 zones, i64 thresholds, const float* ln_thresholds,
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
