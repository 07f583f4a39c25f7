// Seen from one site, an earthquake is a normal distribution of up to three log measures, and a magnitude. Earthquakes
// of like magnitude and median are merged into one such component with the same rate, means and covariances, so that a
// site costs some tens of integrals however many ruptures reach it.
#pragma once

#include <cmath>

#include "displacement/model.h"

namespace rh {

constexpr int max_dimensions = max_measures + 1;

// A component is stored as rate-weighted sums: 1, each variable, then the lower triangle of their products.
constexpr int component_size(int dimensions) { return 1 + dimensions + dimensions * (dimensions + 1) / 2; }

struct MergeInput {
    i64 ruptures, sites;
    const double* rates;
    const float *magnitudes, *rrup_km;
    float reach_km;
    const float* moments[max_measures];  // each [3, ruptures, sites]: ln median, tau, phi
    const float* correlations;           // [2, 3, sites]: between and within events, for pairs (1, 0), (2, 0), (2, 1)
    float variance_scale;
    i64 bins;  // of the first measure's median; 0 keeps every rupture apart
    float lowest, bin_width;
};

// sums: [sites, bins, size], or [sites, ruptures, size] for ruptures kept apart.
template <int measures> void merge_ruptures(const MergeInput& in, double* __restrict sums) {
    constexpr int dimensions = measures + 1, size = component_size(dimensions);
    const i64 plane = in.ruptures * in.sites;
    const float per_bin = 1.0f / in.bin_width, last_bin = float(in.bins - 1);
    for (i64 rupture = 0; rupture < in.ruptures; ++rupture) {
        const double rate = in.rates[rupture];
        for (i64 site = 0; site < in.sites; ++site) {
            const i64 at = rupture * in.sites + site;
            if (in.rrup_km[at] > in.reach_km) continue;
            double x[dimensions];
            RH_UNROLL
            for (int i = 0; i < measures; ++i) x[i] = in.moments[i][at];
            x[measures] = in.magnitudes[rupture];
            const float position = (float(x[0]) - in.lowest) * per_bin;
            const i64 bin = position > 0.0f ? i64(min(position, last_bin)) : 0;  // a NaN stays in the sums
            double* sum = sums + size * (in.bins ? site * in.bins + bin : site * in.ruptures + rupture);
            *sum++ += rate;
            RH_UNROLL
            for (int i = 0; i < dimensions; ++i) *sum++ += rate * x[i];
            RH_UNROLL
            for (int i = 0; i < dimensions; ++i) {
                RH_UNROLL
                for (int j = 0; j <= i; ++j) {
                    float covariance = 0.0f;
                    if (i < measures) {
                        const float between = in.moments[i][plane + at] * in.moments[j][plane + at];
                        const float within = in.moments[i][2 * plane + at] * in.moments[j][2 * plane + at];
                        const float* rho = in.correlations + max(i + j - 1, 0) * in.sites + site;
                        covariance = i == j ? between + within : between * rho[0] + within * rho[3 * in.sites];
                    }
                    *sum++ += rate * (x[i] * x[j] + in.variance_scale * covariance);
                }
            }
        }
    }
}

struct Component {
    float rate;
    float mean[max_dimensions], sigma[max_dimensions];
    float factor[max_dimensions][max_dimensions];  // Cholesky factor of the correlation matrix
};

// Variable d of the result is variable order[d] of the `stored` ones in the sums.
inline Component load_component(const double* sums, int stored, int dimensions, const i32* order) {
    Component c{};
    c.rate = float(sums[0]);
    const double per_rate = 1.0 / sums[0];
    const auto covariance = [&](int a, int b) {
        const int i = max(order[a], order[b]), j = min(order[a], order[b]);
        return (sums[1 + stored + i * (i + 1) / 2 + j] - sums[1 + i] * sums[1 + j] * per_rate) * per_rate;
    };
    for (int i = 0; i < dimensions; ++i) {
        c.mean[i] = float(sums[1 + order[i]] * per_rate);
        const double variance = covariance(i, i);
        c.sigma[i] = variance < 1e-11 ? 0.0f : float(std::sqrt(variance));
        float unexplained = 1.0f;
        for (int j = 0; j < i; ++j) {
            const float scale = c.sigma[i] * c.sigma[j];
            float rest = scale > 0.0f ? float(covariance(i, j)) / scale : 0.0f;
            for (int k = 0; k < j; ++k) rest -= c.factor[i][k] * c.factor[j][k];
            c.factor[i][j] = c.factor[j][j] > 1e-3f ? clamp(rest / c.factor[j][j], -1.0f, 1.0f) : 0.0f;
            unexplained -= square(c.factor[i][j]);
        }
        c.factor[i][i] = rh::sqrt(max(unexplained, 0.0f));
    }
    return c;
}

}  // namespace rh
