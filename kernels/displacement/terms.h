// Pieces that several formulas share.
#pragma once

#include "displacement/model.h"

namespace rh {

// A term that only some members of a family have. The others leave its field unset, and it may hold NaN.
RH_INLINE float term(float coefficient, float value) { return coefficient == 0.0f ? 0.0f : coefficient * value; }

// Takes its arguments by value, so that both are loaded and the choice compiles to a select, not a gather.
RH_INLINE float pick(bool first, float a, float b) { return first ? a : b; }

// A block slides only when the peak acceleration is above its critical acceleration.
RH_INLINE float rigid_probit(float ln_ratio) { return ln_ratio >= 0.0f ? never_slides : always_slides; }

// The one-step models take ln R, so they need a floor: 0.1 km, the edge of Du & Wang's data.
RH_INLINE float floored_ln_distance(const Case& c) {
    constexpr float ln_floor_km = ln_constant(0.1);
    return max(c.ln_distance_km, ln_floor_km);
}

// ln(Ts / Tm), for a model whose second measure is the mean period. The ratio is capped at 8, as in SLAMMER.
RH_INLINE float ln_period_ratio(const Case& c) {
    constexpr float ln_cap = ln_constant(8.0);
    return min(rh::log(c.period_s) - c.ln_measure[1], ln_cap);
}

// How a deformable mass responds, for the models that work this out before they slide it.
struct Response {
    float kmax_g;
    float companion;  // Rathje & Antonakos: k-vel max in cm/s. Bray & Rathje: the nonlinear response factor.
};

}  // namespace rh
