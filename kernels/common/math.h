// Branch-free float functions, so that CPU loops vectorise and both backends do the same arithmetic.
// Each is good to a few parts in 1e7 unless it says otherwise, and returns NaN for NaN.
#pragma once

#include "common/polynomials.h"

namespace rh {

constexpr float ln_2 = 0.693147180559945f;
constexpr float ln_10 = 2.302585092994046f;
constexpr float pi = 3.141592653589793f;

RH_INLINE float infinity() { return float_of(0x7f800000u); }
RH_INLINE float not_a_number() { return float_of(0x7fc00000u); }
RH_INLINE float abs(float x) { return float_of(bits_of(x) & 0x7fffffffu); }
RH_INLINE float square(float x) { return x * x; }

// A NaN in the first argument comes through, so put the data there and the limit second.
template <class T> RH_INLINE T min(T x, T limit) { return limit < x ? limit : x; }
template <class T> RH_INLINE T max(T x, T limit) { return limit > x ? limit : x; }
template <class T> RH_INLINE T clamp(T x, T low, T high) { return min(max(x, low), high); }

// Saturates at exp(-87) and exp(88), and so never gives a subnormal number or infinity.
RH_INLINE float exp(float x) {
    x = clamp(x, -87.0f, 88.0f);
    const float rounder = 12582912.0f;  // 1.5 * 2^23: adding it leaves the nearest integer in the low bits
    const float shifted = x * (1.0f / ln_2) + rounder;
    const float n = shifted - rounder;
    const float r = (x - n * 0.693359375f) + n * float(0.693359375 - 0.693147180559945);
    return (1.0f + r * exp_polynomial(r)) * float_of((bits_of(shifted) + 127u) << 23);
}

// For a positive, finite, normal x only.
RH_INLINE float log_of_positive(float x) {
    const u32 root_half = 0x3f3504f3u;
    const u32 offset = bits_of(x) - root_half;
    const float m = float_of((offset & 0x007fffffu) + root_half) - 1.0f;
    return float(i32(offset) >> 23) * ln_2 + m * log_polynomial(m);
}

// Zero gives about -88, not minus infinity, so that 0 * log(0) is 0.
RH_INLINE float log(float x) { return x >= 0.0f ? log_of_positive(abs(x)) : not_a_number(); }

// sin(2 pi t) and cos(2 pi t), for |t| <= 1/2.
RH_INLINE float sin_turns(float t) {
    const float folded = t > 0.25f ? 0.5f - t : (t < -0.25f ? -0.5f - t : t);
    return folded * sine_polynomial(folded * folded);
}
RH_INLINE float cos_turns(float t) {
    const float folded = 0.25f - abs(t);
    return folded * sine_polynomial(folded * folded);
}

// P(Z > z) for a standard normal Z, to 1e-5 relative; exactly 0 beyond z = 9, so products stay normal numbers.
RH_INLINE float normal_tail(float z) {
    const float size = min(abs(z), 9.0f);
    const float t = 1.0f / (1.0f + 0.25f * size);
    const float tail = size == 9.0f ? 0.0f : exp(-0.5f * size * size) * t * tail_polynomial(t);
    return z < 0.0f ? 1.0f - tail : tail;
}
RH_INLINE float normal_cdf(float z) { return normal_tail(-z); }

// The z with P(Z < z) = p, to 1e-5; saturates near +-7.7.
RH_INLINE float normal_quantile(float p) {
    const float w = -log_of_positive(max(4.0f * p * (1.0f - p), 4e-14f));
    return (2.0f * p - 1.0f) * quantile_polynomial(sqrt(4.0f + w) - 3.5f);
}

// The logarithm of a published constant, worked out by the compiler: give it only to a constexpr variable.
RH_INLINE constexpr float ln_constant(double x) {
    double doublings = 0;
    for (; x > 2; x /= 2) ++doublings;
    for (; x < 1; x *= 2) --doublings;
    const double z = (x - 1) / (x + 1);  // ln x = 2 atanh z
    double sum = 0, power = z;
    for (int k = 1; k < 40; k += 2) sum += power / k, power *= z * z;
    return float(2 * sum + doublings * 0.6931471805599453);
}

}  // namespace rh
