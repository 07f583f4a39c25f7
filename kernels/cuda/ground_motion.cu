#include "cuda/launch.cuh"
#include "ground_motion/moments.h"

using namespace rh;
using namespace rh::ground_motion;

RH_KERNEL describe(i64 formula, i64 capacity, i32* text) {
    if (first_item() == 0) store_description(formula, capacity, text);
}

RH_KERNEL site_terms(i64 formula, const float* table, i64 per_site, const i32* rows, const float* fractions, const i32* order,
                     i64 sides, i64 sites, const float* soils, float* terms) {
    with_formula(formula, [&](auto chosen) {
        using M = typename decltype(chosen)::Model;
        for (i64 i = first_item(); i < sides * sites; i += item_stride()) {
            const i64 side = i / sites, site = i - side * sites, period = per_site * site;
            const i64 row = rows[period] + (fractions[period] > 0.0f ? side : 0);
            store_site<M>(*row_of<M>(table, row), *row_of<M>(table, 0), fractions[period], soils + site, sites,
                          terms + side * site_size<M> * sites + site, sites);
        }
    });
}

// One thread a pair, in the sites' own order so that access coalesces: `order` serves the CPU's vectors alone.
RH_KERNEL moments(i64 formula, const float* table, i64 per_site, const i32* rows, const float* fractions, const i32* order,
                  i64 sites, const float* terms, i64 ruptures, const float* parameters, const float* distances,
                  const float* weights, i64 weight_stride, i64 slot, float* out) {
    const i64 pairs = ruptures * sites;
    for (i64 pair = first_item(); pair < pairs; pair += item_stride()) {
        const i64 r = pair / sites, site = pair - r * sites, period = per_site * site;
        if (weights[r * weight_stride + slot] == 0.0f) continue;
        Moments m{};
        with_formula(formula, [&](auto chosen) {
            m = evaluate_pair<typename decltype(chosen)::Model>(table, rows[period], fractions[period], load_source(parameters, r),
                                                                distances + pair, pairs, terms + site, sites);
        });
        const Share share = load_share(weights + r * weight_stride, slot);
        float *ln_median = out + pair, *tau = ln_median + pairs, *phi = tau + pairs;
        *ln_median = add_median(share.first ? 0.0f : *ln_median, m.ln_median, share.weight);
        *tau = add_sigma(share.first ? 0.0f : *tau, m.tau, share.weight);
        *phi = add_sigma(share.first ? 0.0f : *phi, m.phi, share.weight);
    }
}

RH_KERNEL scenarios(i64 formula, const float* table, const i32* rows, const float* fractions, i64 n, const float* terms,
                    const float* parameters, const float* distances, float* out) {
    with_formula(formula, [&](auto chosen) {
        for (i64 i = first_item(); i < n; i += item_stride())
            store_scenario<typename decltype(chosen)::Model>(i, n, table, rows, fractions, parameters, distances, terms, out);
    });
}
