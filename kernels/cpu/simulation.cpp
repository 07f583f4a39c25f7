#include "cpu/support/bind.h"
#include "cpu/support/lanes.h"
#include "cpu/support/predict_cases.h"
#include "geometry/rupture.h"
#include "simulation/shaking.h"
#include "simulation/sliding.h"

using namespace rh;

constexpr i64 chunk = word_chunk;

static void mix(i64 rows, i64 cells, i64 nodes, i64 terms, const i32* used, const float* loadings, const float* fields,
                const i32* node, float* within) {
    for (i64 row = 0; row < rows; ++row) {
        float* sum = within + row * cells;
        for (i64 cell = 0; cell < cells; ++cell) sum[cell] = 0.0f;
        for (i64 k = 0; k < terms; ++k) {
            const i64 field = used[k];
#pragma omp simd
            for (i64 cell = 0; cell < cells; ++cell)
                sum[cell] += field_term(fields, field, row, rows, nodes, node[cell], loadings[k * cells + cell]);
        }
    }
}

static void shake(i64 rows, i64 cells, i64 terms, const float* loadings, const float* deviates, const float* within,
                  const float* moments, float lower_tail, float upper_tail, float* ln_measure) {
    const Truncation cut{lower_tail, upper_tail};
    for (i64 row = 0; row < rows; ++row) {
        const float *ln_median = moments + row * cells, *tau = ln_median + rows * cells, *phi = tau + rows * cells;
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

RH_INLINE void store_chunk_case(const float* slopes, i64 cell, i64 cells, float ln_first, float ln_second, float ln_third,
                                float magnitude, float rrup_km, float reverse, u32 member_word, float* cases) {
    store_case(make_case(slopes, cell, cells, ln_first, ln_second, ln_third, magnitude, rrup_km, reverse, member_word), cases, chunk);
}

RH_INLINE float chunk_chance(const float* predictions, float between, float within) {
    return chance_above(load_prediction(predictions, chunk), between, within);
}

RH_INLINE float chunk_displacement(const float* predictions, float chance, bool within_reach) {
    return ln_displacement(load_prediction(predictions, chunk), chance, within_reach);
}

// Each of the `rows` maps of shaking gives `repeats` maps of displacement. A negative `member_stream` draws no member.
static void displace(i64 formula, const float* parameters, i64 seed, i64 scatter_stream, i64 member_stream, i64 first, i64 step,
                     i64 rows, i64 repeats, i64 cells, const float* slopes, const u32* cell_numbers, const float* ruptures,
                     const float* reverse, const float* rrup_km, float reach_km, const float* ln_first, const float* ln_second,
                     const float* ln_third, i64 correlated, const float* between, const float* within, float* ln_cm) {
    alignas(64) u32 numbers[chunk] = {}, scatter[4][chunk], members[4][chunk] = {};
    alignas(64) float cases[case_fields * chunk], predictions[prediction_fields * chunk], chance[chunk];
    for (i64 start = 0; start < cells; start += chunk) {
        const i64 n = min(cells - start, chunk);
        __builtin_memcpy(numbers, cell_numbers + start, n * sizeof(u32));
        for (i64 map = 0; map < rows * repeats; ++map) {
            if (map % 4 == 0) {
                if (!correlated) fill_words(seed, u32(scatter_stream), map_group(first, step, map), n, numbers, scatter);
                if (member_stream >= 0) fill_words(seed, u32(member_stream), map_group(first, step, map), n, numbers, members);
            }
            const i64 row = map / repeats, at = row * cells + start, out = map * cells + start;
            if (map % repeats == 0 || member_stream >= 0) {
                const float magnitude = load_rupture(ruptures, row).magnitude, is_reverse = reverse[row];
                const u32* member = members[map % 4];
#pragma omp simd
                for (i64 i = 0; i < n; ++i)
                    store_chunk_case(slopes, start + i, cells, ln_first[at + i], ln_second[at + i], ln_third[at + i], magnitude,
                                     rrup_km[at + i], is_reverse, member[i], cases + i);
                predict_cases(formula, parameters, n, chunk, cases, predictions);
            }
            if (correlated) {
                const float shared = between[row];
#pragma omp simd
                for (i64 i = 0; i < n; ++i) chance[i] = chunk_chance(predictions + i, shared, within[out + i]);
            } else {
                const u32* word = scatter[map % 4];
#pragma omp simd
                for (i64 i = 0; i < n; ++i) chance[i] = uniform(word[i]);
            }
#pragma omp simd
            for (i64 i = 0; i < n; ++i) ln_cm[out + i] = chunk_displacement(predictions + i, chance[i], rrup_km[at + i] <= reach_km);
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
    bind(module, "displace", displace);
    bind(module, "count", count);
}
