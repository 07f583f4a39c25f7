// Sites are taken in runs that share a table row, padded to whole vectors. Every site then passes through the same
// vector instructions, so its result does not depend on its place or its neighbours.
#include "cpu/support/bind.h"
#include "cpu/support/independent.h"
#include "ground_motion/moments.h"

using namespace rh;
using namespace rh::ground_motion;

namespace {

#ifdef __AVX512F__
constexpr int lanes = 16;
#else
constexpr int lanes = 8;
#endif
// A formula is one long chain of dependent steps. Two vectors side by side keep the processor busy.
constexpr int ways = 2, step = ways * lanes;
constexpr int longest_run = 1024, most_site_terms = 5;

// Planes of a run's values: in the caller's array where the run is whole vectors of neighbours, and else in a buffer.
template <class T> struct Planes {
    T* first;
    i64 stride;
    T* operator[](int k) const { return first + k * stride; }
};

template <int count> struct alignas(64) Buffer {
    static constexpr int stride = longest_run + 16;  // so that the planes fall in different cache sets
    float values[count * stride];
    Planes<float> planes() { return {values, stride}; }
};

// Consecutive sites from `start`, or those that `order` lists from there.
struct Run {
    const i32* order;
    i64 start, row;
    int size, padded;

    bool in_place() const { return !order && size == padded; }

    void gather(const float* from, float* to) const {
        if (order)
            for (int i = 0; i < size; ++i) to[i] = from[order[start + i]];
        else
            for (int i = 0; i < size; ++i) to[i] = from[start + i];
        for (int i = size; i < padded; ++i) to[i] = to[0];
    }

    void scatter(const float* from, float* to) const {
        if (order)
            for (int i = 0; i < size; ++i) to[order[start + i]] = from[i];
        else
            for (int i = 0; i < size; ++i) to[start + i] = from[i];
    }

    // `wanted` has a bit for each plane to read.
    Planes<const float> read(Planes<const float> from, int wanted, Planes<float> buffer) const {
        if (in_place()) return {from.first + start, from.stride};
        for (int k = 0; wanted >> k; ++k)
            if (wanted >> k & 1) gather(from[k], buffer[k]);
        return {buffer.first, buffer.stride};
    }
};

constexpr int all_of(int planes) { return (1 << planes) - 1; }

struct Periods {
    bool per_site;
    const i32* rows;
    const float* fractions;
    const i32* order;

    Run run_from(i64 start, i64 sites) const {
        int size = int(min<i64>(sites - start, longest_run));
        const i64 row = rows[per_site ? order[start] : 0];
        if (per_site) {
            const int most = size;
            for (size = 1; size < most && rows[order[start + size]] == row;) ++size;
        } else if (size > 8 * step) {
            size -= size % step;  // the few left over make a run of their own, which is cheaper than copying all
        }
        return {per_site ? order : nullptr, start, row, size, (size + step - 1) / step * step};
    }

    // Whether any of the run's periods lies beyond its row.
    bool read_fractions(const Run& run, float* to) const {
        if (per_site) run.gather(fractions, to);
        else
            for (int i = 0; i < run.padded; ++i) to[i] = fractions[0];
        int beyond = 0;
        for (int i = 0; i < run.padded; ++i) beyond |= to[i] > 0.0f;
        return beyond;
    }
};

template <class M> void site_run(const float* table, i64 row, int n, const float* fractions, Planes<const float> soils, Planes<float> terms) {
    const typename M::Row own = *row_of<M>(table, row), pga = *row_of<M>(table, 0);
    RH_INDEPENDENT
    for (int i = 0; i < n; ++i) store_site<M>(own, pga, fractions[i], soils.first + i, soils.stride, terms.first + i, terms.stride);
}

// For the PGA row itself, `model` and `pga` are one object and the compiler drops the repeated work.
template <class M, bool is_pga> void moments_run(const float* table, i64 row, const Rupture& rupture, int n, Planes<const float> terms,
                                                 Planes<const float> distances, Planes<float> out) {
    const M pga(row_of<M>(table, 0), rupture);
    const M model = is_pga ? pga : M(row_of<M>(table, row), rupture);
    const i64 part = n / step * lanes;
    RH_INDEPENDENT
    for (i64 i = 0; i < part; ++i) {
        Moments m[ways];
        RH_UNROLL
        for (int w = 0; w < ways; ++w)
            m[w] = evaluate(model, pga, load_site<M>(terms.first + w * part + i, terms.stride),
                            load_distances<M>(distances.first + w * part + i, distances.stride));
        RH_UNROLL
        for (int w = 0; w < ways; ++w)
            out[0][w * part + i] = m[w].ln_median, out[1][w * part + i] = m[w].tau, out[2][w * part + i] = m[w].phi;
    }
}

// All that is compiled for each model.
struct Loops {
    int site_terms, distances;
    decltype(&site_run<BA08>) site;
    decltype(&moments_run<BA08, true>) first_row, other_row;
};

Loops loops_of(i64 formula) {
    Loops loops{};
    with_formula(formula, [&](auto chosen) {
        using M = typename decltype(chosen)::Model;
        static_assert(site_size<M> <= most_site_terms);
        loops = {site_size<M>, M::distances, site_run<M>, moments_run<M, true>, moments_run<M, false>};
    });
    return loops;
}

void interpolate(int n, const float* fractions, Planes<float> above, Planes<float> values) {
    for (int k = 0; k < 3; ++k)
#pragma omp simd
        for (int i = 0; i < n; ++i) values[k][i] = between_rows(values[k][i], above[k][i], fractions[i]);
}

void accumulate(const Run& run, Share share, Planes<float> values, Planes<float> out) {
    alignas(64) float buffer[longest_run];
    for (int k = 0; k < 3; ++k) {
        float* sum = run.in_place() ? out[k] + run.start : buffer;
        const float* value = values[k];
        if (share.first)
            for (int i = 0; i < run.padded; ++i) sum[i] = 0.0f;
        else if (!run.in_place()) run.gather(out[k], sum);
        if (k == 0) {
#pragma omp simd
            for (int i = 0; i < run.padded; ++i) sum[i] = add_median(sum[i], value[i], share.weight);
        } else {
#pragma omp simd
            for (int i = 0; i < run.padded; ++i) sum[i] = add_sigma(sum[i], value[i], share.weight);
        }
        if (!run.in_place()) run.scatter(sum, out[k]);
    }
}

RH_KERNEL describe(i64 formula, i64 capacity, i32* text) { store_description(formula, capacity, text); }

// With `per_site`, `rows` and `fractions` have a value for each site and `order` lists the sites by row; otherwise
// they hold one value.
RH_KERNEL site_terms(i64 formula, const float* table, i64 per_site, const i32* rows, const float* fractions, const i32* order, i64 sides,
                     i64 sites, const float* soils, float* terms) {
    const Loops loops = loops_of(formula);
    const Periods periods{per_site != 0, rows, fractions, order};
    Buffer<4> soil_buffer;
    Buffer<most_site_terms> own, next;
    alignas(64) float fraction[longest_run];
    for (i64 start = 0; start < sites;) {
        const Run run = periods.run_from(start, sites);
        const bool beyond = periods.read_fractions(run, fraction);
        const Planes<const float> soil = run.read({soils, sites}, all_of(4), soil_buffer.planes());
        loops.site(table, run.row, run.padded, fraction, soil, own.planes());
        if (beyond) loops.site(table, run.row + 1, run.padded, fraction, soil, next.planes());
        for (int k = 0; k < loops.site_terms; ++k) {
            float* values = own.planes()[k];
            run.scatter(values, terms + k * sites);
            if (sides == 1) continue;
            for (int i = 0; i < run.size; ++i)
                if (fraction[i] > 0.0f) values[i] = next.planes()[k][i];
            run.scatter(values, terms + (loops.site_terms + k) * sites);
        }
        start += run.size;
    }
}

// `weights` is [ruptures, weight_stride], or one row for all when the stride is 0; this model's are in column `slot`.
RH_KERNEL moments(i64 formula, const float* table, i64 per_site, const i32* rows, const float* fractions, const i32* order, i64 sites,
                  const float* terms, i64 ruptures, const float* parameters, const float* distances, const float* weights,
                  i64 weight_stride, i64 slot, float* out) {
    const Loops loops = loops_of(formula);
    const Periods periods{per_site != 0, rows, fractions, order};
    const i64 pairs = ruptures * sites;
    Buffer<most_site_terms> site_buffers[2];
    Buffer<4> distance_buffer;
    Buffer<3> own, next;
    alignas(64) float fraction[longest_run];
    for (i64 start = 0; start < sites;) {
        const Run run = periods.run_from(start, sites);
        const bool beyond = periods.read_fractions(run, fraction);
        Planes<const float> site[2] = {};
        for (int side = 0; side <= beyond; ++side)
            site[side] = run.read({terms + side * loops.site_terms * sites, sites}, all_of(loops.site_terms), site_buffers[side].planes());

        for (i64 r = 0; r < ruptures; ++r) {
            const Share share = load_share(weights + r * weight_stride, slot);
            if (share.weight == 0.0f) continue;
            const Rupture rupture = load_source(parameters, r);
            const Planes<const float> d = run.read({distances + r * sites, pairs}, loops.distances, distance_buffer.planes());
            const Planes<float> target{out + r * sites, pairs};
            const bool alone = share.first && share.weight == 1.0f;
            const Planes<float> values = alone && run.in_place() ? Planes<float>{target.first + start, pairs} : own.planes();

            (run.row == 0 ? loops.first_row : loops.other_row)(table, run.row, rupture, run.padded, site[0], d, values);
            if (beyond) {
                loops.other_row(table, run.row + 1, rupture, run.padded, site[1], d, next.planes());
                interpolate(run.padded, fraction, next.planes(), values);
            }
            if (!alone) accumulate(run, share, values, target);
            else if (!run.in_place())
                for (int k = 0; k < 3; ++k) run.scatter(values[k], target[k]);
        }
        start += run.size;
    }
}

RH_KERNEL scenarios(i64 formula, const float* table, const i32* rows, const float* fractions, i64 n, const float* terms,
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
