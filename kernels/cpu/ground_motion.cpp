// Sites that share a table row are copied, a run at a time, into buffers padded to whole vectors. Every site then
// passes through the same vector instructions, so its result does not depend on its place or its neighbours.
#include <cstring>

#include "cpu/support/bind.h"
#include "ground_motion/moments.h"

using namespace rh;
using namespace rh::ground_motion;

namespace {

constexpr int lanes = 16, longest_run = 512;

template <int planes> struct alignas(64) Buffer { float plane[planes][longest_run]; };

// Consecutive sites from `start`, or those that `order` lists from there.
struct Run {
    const i32* order;
    i64 start;
    int size;

    int padded() const { return (size + lanes - 1) / lanes * lanes; }

    void gather(const float* from, float* to) const {
        if (order)
            for (int i = 0; i < size; ++i) to[i] = from[order[start + i]];
        else std::memcpy(to, from + start, size * sizeof(float));
        for (int i = size; i < padded(); ++i) to[i] = to[0];
    }

    void scatter(const float* from, float* to) const {
        if (order)
            for (int i = 0; i < size; ++i) to[order[start + i]] = from[i];
        else std::memcpy(to + start, from, size * sizeof(float));
    }
};

Run run_from(i64 start, i64 sites, const i32* order, const i32* rows) {
    const int most = int(min<i64>(sites - start, longest_run));
    if (!order) return {nullptr, start, most};
    int size = 1;
    while (size < most && rows[order[start + size]] == rows[order[start]]) ++size;
    return {order, start, size};
}

// For the PGA row itself, `model` and `pga` are one object and the compiler drops the repeated work.
template <class M, bool is_pga>
__attribute__((noinline)) void evaluate_run(const float* table, i64 row, const Rupture& rupture, int n,
                                            const Buffer<site_size<M>>& terms, const Buffer<4>& d, Buffer<3>& out) {
    const M pga(row_of<M>(table, 0), rupture);
    const M model = is_pga ? pga : M(row_of<M>(table, row), rupture);
#pragma GCC ivdep
    for (int i = 0; i < n; ++i) {
        const Moments m = evaluate(model, pga, load_site<M>(&terms.plane[0][0] + i, longest_run),
                                   {d.plane[rrup][i], d.plane[rjb][i], d.plane[rx][i], d.plane[rhyp][i]});
        out.plane[0][i] = m.ln_median, out.plane[1][i] = m.tau, out.plane[2][i] = m.phi;
    }
}

void interpolate(const Run& run, const float* fractions, const Buffer<3>& above, Buffer<3>& values) {
    const int n = run.padded();
    for (int k = 0; k < 3; ++k)
#pragma omp simd
        for (int i = 0; i < n; ++i) values.plane[k][i] = between_rows(values.plane[k][i], above.plane[k][i], fractions[i]);
}

void accumulate(const Run& run, Share share, const Buffer<3>& values, float* out, i64 pairs) {
    const int n = run.padded();
    for (int k = 0; k < 3; ++k, out += pairs) {
        const float* value = values.plane[k];
        if (share.first && share.weight == 1.0f) {
            run.scatter(value, out);
            continue;
        }
        alignas(64) float sum[longest_run];
        if (share.first) std::memset(sum, 0, n * sizeof(float));
        else run.gather(out, sum);
        if (k == 0)
            for (int i = 0; i < n; ++i) sum[i] = add_median(sum[i], value[i], share.weight);
        else
            for (int i = 0; i < n; ++i) sum[i] = add_sigma(sum[i], value[i], share.weight);
        run.scatter(sum, out);
    }
}

void describe(i64 formula, i64 capacity, i32* text) { store_description(formula, capacity, text); }

void site_terms(i64 formula, const float* table, i64 per_site, const i32* rows, const float* fractions, i64 sides, i64 sites,
                const float* soils, float* terms) {
    with_formula(formula, [&](auto chosen) {
        for (i64 side = 0; side < sides; ++side)
            for (i64 site = 0; site < sites; ++site) {
                const i64 period = per_site * site;
                store_site<typename decltype(chosen)::Model>(table, rows[period], fractions[period], side, site, sites, soils, terms);
            }
    });
}

// With `per_site`, `rows` and `fractions` have a value for each site and `order` lists the sites by row; otherwise
// they hold one value. `weights` is [ruptures, weight_stride], or one row for all when the stride is 0.
void moments(i64 formula, const float* table, i64 per_site, const i32* rows, const float* fractions, const i32* order, i64 sites,
             const float* terms, i64 ruptures, const float* parameters, const float* distances, const float* weights,
             i64 weight_stride, i64 slot, float* out) {
    const i64 pairs = ruptures * sites;
    with_formula(formula, [&](auto chosen) {
        using M = typename decltype(chosen)::Model;
        Buffer<site_size<M>> site[2];
        Buffer<4> d{};
        Buffer<3> values, above;
        alignas(64) float fraction[longest_run];
        for (i64 start = 0; start < sites;) {
            const Run run = run_from(start, sites, per_site ? order : nullptr, rows);
            const i64 row = rows[per_site ? order[start] : 0];
            const int n = run.padded();
            bool off_row = false;
            if (per_site) {
                run.gather(fractions, fraction);
                for (int i = 0; i < n; ++i) off_row |= fraction[i] > 0.0f;
            } else if ((off_row = fractions[0] > 0.0f)) {
                for (int i = 0; i < n; ++i) fraction[i] = fractions[0];
            }
            for (int side = 0; side <= off_row; ++side)
                for (int k = 0; k < site_size<M>; ++k) run.gather(terms + (side * site_size<M> + k) * sites, site[side].plane[k]);

            for (i64 r = 0; r < ruptures; ++r) {
                const Share share = load_share(weights + r * weight_stride, slot);
                if (share.weight == 0.0f) continue;
                const Rupture rupture = load_rupture(parameters, r);
                for (int k = 0; k < 4; ++k)
                    if (M::distances >> k & 1) run.gather(distances + k * pairs + r * sites, d.plane[k]);
                (row == 0 ? evaluate_run<M, true> : evaluate_run<M, false>)(table, row, rupture, n, site[0], d, values);
                if (off_row) {
                    evaluate_run<M, false>(table, row + 1, rupture, n, site[1], d, above);
                    interpolate(run, fraction, above, values);
                }
                accumulate(run, share, values, out + r * sites, pairs);
            }
            start += run.size;
        }
    });
}

void scenarios(i64 formula, const float* table, const i32* rows, const float* fractions, i64 n, const float* terms,
               const float* parameters, const float* distances, float* out) {
    with_formula(formula, [&](auto chosen) {
        for (i64 i = 0; i < n; ++i)
            store_scenario<typename decltype(chosen)::Model>(i, n, table, rows, fractions, parameters, distances, terms, out);
    });
}

}  // namespace

RH_MODULE(module) {
    bind(module, "describe", describe);
    bind(module, "site_terms", site_terms);
    bind(module, "moments", moments);
    bind(module, "scenarios", scenarios);
}
