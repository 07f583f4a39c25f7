// Site terms that several models share.
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

// The nonlinear response of Walling, Silva & Abrahamson (2008), for velocity u, corner velocity k and rock PGA A:
//   p ln(u/k) + q ln[(A + c (u/k)^n) / (A + c)]  below the corner,  (p + q n) ln(u/k)  above it.
namespace walling {

constexpr float n = 1.18f, c = 1.88f;

RH_INLINE float linear(float u, float k, float p, float q) { return (u < k ? p : p + q * n) * rh::log(u / k); }

// c (u/k)^n. Above the corner it is c, which turns the nonlinear term off.
RH_INLINE float stiffness(float u, float k) { return u < k ? c * rh::exp(n * rh::log(u / k)) : c; }

// The nonlinear term, and its derivative by ln A.
struct Response { float ln_factor, alpha; };

RH_INLINE Response nonlinear(float q, float stiffness, float rock_pga) {
    const float soft = rock_pga + stiffness, inverse = 1.0f / (soft * (rock_pga + c));
    return {q * log_of_positive(soft * soft * inverse), q * rock_pga * (c - stiffness) * inverse};
}

}  // namespace walling

// The standard deviation at the surface, when rock PGA's scatter passes through soil of slope alpha:
//   sqrt(sigma^2 + (alpha base_pga)^2 + 2 alpha rho base base_pga).
RH_INLINE float through_soil(float sigma, float base, float base_pga, float rho, float alpha) {
    return rh::sqrt(sigma * sigma + alpha * (alpha * (base_pga * base_pga) + 2.0f * rho * base * base_pga));
}

// What is left of phi below the soil.
RH_INLINE float at_base(float phi, float phi_amplification) { return rh::sqrt(square(phi) - square(phi_amplification)); }

// Default depths to Vs = 1 km/s, in m: Chiou & Youngs (2008), then (2014) for California and for Japan.
RH_INLINE float z1_cy08(float vs30) {
    const float ratio_8 = square(square(square(vs30 / 378.7f)));
    return rh::exp(28.5f - 3.82f * (rh::log(378.7f) + 0.125f * rh::log(1.0f + ratio_8)));
}
RH_INLINE float z1_california(float vs30) {
    const float corner = square(square(570.94f));
    return rh::exp(-7.15f / 4.0f * rh::log((square(square(vs30)) + corner) / (square(square(1360.0f)) + corner)));
}
RH_INLINE float z1_japan(float vs30) {
    const float corner = square(412.39f);
    return rh::exp(-5.23f / 2.0f * rh::log((square(vs30) + corner) / (square(1360.0f) + corner)));
}

// Campbell & Bozorgnia's shallow-sediment and deep-basin terms.
RH_INLINE float sediment(float z25_km, float shallow, float deep) {
    return shallow * min(z25_km - 1.0f, 0.0f) + deep * rh::exp(-0.75f) * (1.0f - rh::exp(-0.25f * positive_part(z25_km - 3.0f)));
}

}  // namespace rh::ground_motion
