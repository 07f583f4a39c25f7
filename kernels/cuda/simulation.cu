// One thread to a cell of a map, so neighbouring threads read neighbouring values.
#include "cuda/launch.cuh"
#include "displacement/catalogue.h"
#include "geometry/rupture.h"
#include "simulation/shaking.h"
#include "simulation/sliding.h"

using namespace rh;

RH_KERNEL mix(i64 rows, i64 cells, i64 nodes, i64 terms, const i32* used, const float* loadings, const float* fields,
              const i32* node, float* within) {
    for (i64 i = first_item(); i < rows * cells; i += item_stride()) {
        const i64 row = i / cells, cell = i % cells;
        float sum = 0.0f;
        for (i64 k = 0; k < terms; ++k) sum += field_term(fields, used[k], row, rows, nodes, node[cell], loadings[k * cells + cell]);
        within[i] = sum;
    }
}

RH_KERNEL shake(i64 rows, i64 cells, i64 terms, const float* loadings, const float* deviates, const float* within,
                i64 n_ruptures, const float* moments, float lower_tail, float upper_tail, float* ln_measure) {
    const Truncation cut{lower_tail, upper_tail};
    const i64 size = n_ruptures * cells;
    for (i64 i = first_item(); i < rows * cells; i += item_stride()) {
        const i64 row = i / cells, cell = i % cells, at = rupture_of(row, n_ruptures) * cells + cell;
        float between = 0.0f;
        for (i64 k = 0; k < terms; ++k) between += loadings[k * cells + cell] * deviates[row * terms + k];
        const float ln_median = moments[at], tau = moments[size + at], phi = moments[2 * size + at];
        if (cut.cuts()) {
            const float sigma = total_sigma(tau, phi);
            ln_measure[i] = ln_median + sigma * cut.apply(standard_residual(sigma, tau, phi, between, within[i]));
        } else {
            ln_measure[i] = ln_shaking(ln_median, tau, phi, between, within[i]);
        }
    }
}

RH_KERNEL scatter(i64 seed, i64 stream, i64 first, i64 step, i64 groups, i64 cells, const u32* cell_numbers, float* normals) {
    for (i64 i = first_item(); i < groups * cells; i += item_stride()) {
        const i64 group = i / cells, cell = i % cells;
        const Words<u32> words = random_words(seed, u32(stream), map_group(first, step, group), cell_numbers[cell]);
        store_normals(words.a, words.b, normals + 4 * group * cells + cell, cells);
    }
}

RH_KERNEL displace(i64 formula, const float* parameters, i64 uses_distance, i64 has_members, i64 rows, i64 repeats, i64 cells,
                   const float* slopes, i64 n_ruptures, const float* ruptures, const float* reverse, const float* rrup_km,
                   float reach_km, const float* ln_first, const float* ln_second, const float* ln_third, const float* between,
                   const float* within, const float* member_normals, float* ln_cm) {
    for (i64 i = first_item(); i < rows * repeats * cells; i += item_stride()) {
        const i64 cell = i % cells, row = i / cells / repeats, at = row * cells + cell;
        const i64 rupture = rupture_of(row, n_ruptures);
        const float *slope = slopes + cell, distance_km = rrup_km[rupture * cells + cell];
        const Case c{slope[ky_row * cells], slope[ln_ky_row * cells], slope[period_row * cells], slope[depth_ratio_row * cells],
                     {ln_first[at], ln_second[at], ln_third[at]}, load_rupture(ruptures, rupture).magnitude,
                     uses_distance ? ln_distance(distance_km) : 0.0f, slope[ln_vs30_row * cells], reverse[rupture],
                     has_members ? normal_cdf(member_normals[i]) : 0.5f};
        const Prediction d = predict(formula, c, parameters);
        const float residual = total_residual(d, between[row], within[i]);
        if (distance_km > reach_km) ln_cm[i] = -infinity();
        else ln_cm[i] = is_mixed(d, residual) ? mixed_ln_cm(d, residual) : lognormal_ln_cm(d, residual);
    }
}

// One block to a span of a map. Most cells exceed nothing and touch no counter; the rest meet in shared memory.
RH_KERNEL count(i64 maps, i64 cells, i64 n_spans, const i32* spans, i64 zones, i64 thresholds, const float* ln_thresholds,
                const u32* weights, const float* ln_cm, u64* areas) {
    __shared__ u32 highest_exceeded[max_thresholds];
    for (i64 job = blockIdx.x; job < maps * n_spans; job += gridDim.x) {
        const i64 map = job / n_spans;
        const Span span = load_span(spans, job % n_spans);
        if (threadIdx.x < thresholds) highest_exceeded[threadIdx.x] = 0;
        __syncthreads();
        for (i64 cell = span.start + threadIdx.x; cell < span.stop; cell += blockDim.x) {
            const float value = ln_cm[map * cells + cell];
            int exceeded = 0;
            while (exceeded < thresholds && value > ln_thresholds[exceeded]) ++exceeded;
            if (exceeded > 0) atomicAdd(&highest_exceeded[exceeded - 1], weights[cell]);
        }
        __syncthreads();
        if (threadIdx.x < thresholds) {
            u64 area = 0;
            for (i64 k = threadIdx.x; k < thresholds; ++k) area += highest_exceeded[k];
            if (area > 0) atomicAdd(&areas[(map * zones + span.zone) * thresholds + threadIdx.x], area);
        }
        __syncthreads();
    }
}
