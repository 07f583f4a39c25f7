// From independent unit fields to the shaking Y at each slope cell x:
//
//     ln Y(x) = ln median(x) + tau(x) eta + phi(x) epsilon(x),      epsilon(x) = sum over fields f of L_f(x) Z_f(node of x)
//
// eta is the earthquake's between-event residual. The loadings L make the measures' within-event residuals epsilon
// correlate with each other as shaking/residuals.py says.
#pragma once

#include "common/truncation.h"

namespace rh {

// The part that one field adds to a cell's within-event residual. fields: [fields, rows, nodes].
RH_INLINE float field_term(const float* fields, i64 field, i64 row, i64 rows, i64 nodes, i64 node, float loading) {
    return loading * fields[(field * rows + row) * nodes + node];
}

// Each row has a rupture of its own, or all rows share one.
RH_INLINE i64 rupture_of(i64 row, i64 n_ruptures) { return n_ruptures == 1 ? 0 : row; }

RH_INLINE float ln_shaking(float ln_median, float tau, float phi, float between, float within) {
    return ln_median + tau * between + phi * within;
}

RH_INLINE float total_sigma(float tau, float phi) { return max(rh::sqrt(tau * tau + phi * phi), 1e-12f); }

RH_INLINE float standard_residual(float sigma, float tau, float phi, float between, float within) {
    return ln_shaking(0.0f, tau, phi, between, within) / sigma;
}

}  // namespace rh
