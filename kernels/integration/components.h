// Seen from one site, an earthquake is a normal distribution of up to three log measures, and a magnitude. Earthquakes
// of like magnitude and median are merged into one such component with the same rate, means and covariances.
//
// Ruptures come in runs of like magnitude. Within a run, a site's slot 0 takes its strongest median, and each further
// slot the next band below. A component's fields are its rate, its means, and the lower triangle of its covariances.
#pragma once

#include "displacement/model.h"

namespace rh {

constexpr int max_dimensions = max_measures + 1;

RH_INLINE constexpr int component_size(int dimensions) { return 1 + dimensions + dimensions * (dimensions + 1) / 2; }

// What `merge` reads. The number of sites is a multiple of 16.
struct Pairs {
    i64 ruptures, sites;
    const float *rates, *magnitudes, *reach_km;  // [ruptures]
    const float* rrup_km;                        // [ruptures, sites]
    const float* moments[max_measures];          // each [3, ruptures, sites]: ln median, tau, phi
    const float* correlations;                   // [2, 3, sites]: between and within events, for pairs (1, 0), (2, 0), (2, 1)
    float variance_scale, last_slot;

    RH_INLINE bool is_felt(i64 rupture, i64 site) const { return rrup_km[rupture * sites + site] <= reach_km[rupture]; }
    RH_INLINE float leading(i64 rupture, i64 site) const { return moments[0][rupture * sites + site]; }

    // A NaN goes to slot 0, and stays in its sums.
    RH_INLINE i32 slot_of(float ln_median, float strongest, float per_band) const {
        return i32(min(last_slot, max(0.0f, (strongest - ln_median) * per_band)));
    }

    template <int measures> RH_INLINE float variable(int i, i64 rupture, i64 site) const {
        return i < measures ? moments[i < measures ? i : 0][rupture * sites + site] : magnitudes[rupture];
    }

    // A rupture's part in the sums of a component. Variables are measured from those of the run's first rupture, which
    // keeps single precision enough, and leaves a rupture that is alone exactly as it was.
    template <int measures> RH_INLINE void store_terms(i64 rupture, i64 first, i64 site, float* terms, i64 stride) const {
        constexpr int dimensions = measures + 1;
        const i64 plane = ruptures * sites, at = rupture * sites + site;
        const float own_rate = rates[rupture], rate = is_felt(rupture, site) ? own_rate : 0.0f;
        float x[dimensions];
        terms[0] = rate;
        RH_UNROLL
        for (int i = 0; i < dimensions; ++i) {
            x[i] = variable<measures>(i, rupture, site) - variable<measures>(i, first, site);
            terms[(1 + i) * stride] = rate * x[i];
            RH_UNROLL
            for (int j = 0; j <= i; ++j) {
                float covariance = 0.0f;
                if (i < measures) {
                    const float *one = moments[i < measures ? i : 0] + at, *other = moments[j < measures ? j : 0] + at;
                    const float between = one[plane] * other[plane], within = one[2 * plane] * other[2 * plane];
                    const float* rho = correlations + max(i + j - 1, 0) * sites + site;
                    covariance = i == j ? between + within : between * rho[0] + within * rho[3 * sites];
                }
                terms[(1 + dimensions + i * (i + 1) / 2 + j) * stride] = rate * (x[i] * x[j] + variance_scale * covariance);
            }
        }
    }

    // From sums to means and covariances, in place.
    template <int measures> RH_INLINE void finish(i64 first, i64 site, float* fields, i64 stride) const {
        constexpr int dimensions = measures + 1;
        const float per_rate = 1.0f / max(fields[0], 1e-37f);
        float x[dimensions];
        RH_UNROLL
        for (int i = 0; i < dimensions; ++i) {
            x[i] = fields[(1 + i) * stride] * per_rate;
            fields[(1 + i) * stride] = x[i] + variable<measures>(i, first, site);
            RH_UNROLL
            for (int j = 0; j <= i; ++j) {
                float& product = fields[(1 + dimensions + i * (i + 1) / 2 + j) * stride];
                product = product * per_rate - x[i] * x[j];
            }
        }
    }
};

struct Component {
    float rate;
    float mean[max_dimensions], sigma[max_dimensions];
    float factor[max_dimensions][max_dimensions];  // Cholesky factor of the correlation matrix
};

// What `merge` writes: `values` is [runs, slots, fields, sites], of which a site has the first used[run, site] slots.
// Among 16 neighbours, the slots that only others use have a rate of 0 or are unset.
struct Components {
    i64 runs, slots, stored, sites;
    const float* values;
    const i32* used;

    RH_INLINE const float* at(i64 run, i64 slot, i64 site) const {
        return values + (run * slots + slot) * component_size(int(stored)) * sites + site;
    }

    RH_INLINE float covariance(const float* fields, int a, int b) const {
        const int i = max(a, b), j = min(a, b);
        return fields[(1 + stored + i * (i + 1) / 2 + j) * sites];
    }

    static RH_INLINE float deviation(float variance) { return variance < 1e-11f ? 0.0f : rh::sqrt(abs(variance)); }

    // Variable d of the result is variable order[d] of the stored ones. Those from `dimensions` on are 0.
    RH_INLINE Component load(const float* fields, int dimensions, const i32* order) const {
        Component c{};
        c.rate = fields[0];
        RH_UNROLL
        for (int i = 0; i < max_dimensions; ++i) {
            if (i >= dimensions) continue;
            c.mean[i] = fields[(1 + order[i]) * sites];
            c.sigma[i] = deviation(covariance(fields, order[i], order[i]));
            float unexplained = 1.0f;
            RH_UNROLL
            for (int j = 0; j < i; ++j) {
                const float scale = c.sigma[i] * c.sigma[j];
                float rest = scale > 0.0f ? covariance(fields, order[i], order[j]) / max(scale, 1e-30f) : 0.0f;
                RH_UNROLL
                for (int k = 0; k < j; ++k) rest -= c.factor[i][k] * c.factor[j][k];
                c.factor[i][j] = c.factor[j][j] > 1e-3f ? clamp(rest / max(c.factor[j][j], 1e-3f), -1.0f, 1.0f) : 0.0f;
                unexplained -= square(c.factor[i][j]);
            }
            c.factor[i][i] = rh::sqrt(max(unexplained, 0.0f));
        }
        return c;
    }

    // Calls visit(run, fields) for each of a site's components that has any rate, in a fixed order.
    template <class Visit> RH_INLINE void each(i64 site, Visit visit) const {
        for (i64 run = 0; run < runs; ++run)
            for (i64 slot = 0; slot < used[run * sites + site]; ++slot)
                if (const float* fields = at(run, slot, site); fields[0] > 0.0f) visit(run, fields);
    }
};

// The distribution of a component's first variable alone.
struct Marginal {
    float rate, ln_median, per_sigma;

    static RH_INLINE Marginal of(const Components& all, const float* fields) {
        return {fields[0], fields[all.sites], 1.0f / max(Components::deviation(all.covariance(fields, 0, 0)), 1e-9f)};
    }

    RH_INLINE float deviate(float ln_level) const { return (ln_level - ln_median) * per_sigma; }
};

}  // namespace rh
