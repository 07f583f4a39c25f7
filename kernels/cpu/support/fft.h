// A forward Stockham FFT of many sequences at once, one to a lane. Lengths have no prime factor above 5.
// General libraries transform whole arrays; this one lets a field be drawn, transformed and cropped strip by strip
// inside the cache, which is several times faster.
#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "cpu/support/lanes.h"

namespace rh {

struct ComplexLanes {
    FloatLanes re, im;
};
RH_INLINE ComplexLanes operator+(ComplexLanes a, ComplexLanes b) { return {a.re + b.re, a.im + b.im}; }
RH_INLINE ComplexLanes operator-(ComplexLanes a, ComplexLanes b) { return {a.re - b.re, a.im - b.im}; }
RH_INLINE ComplexLanes operator*(ComplexLanes a, float x) { return {a.re * x, a.im * x}; }
RH_INLINE ComplexLanes operator*(ComplexLanes a, Complex w) {
    return {a.re * w.re - a.im * w.im, a.re * w.im + a.im * w.re};
}
RH_INLINE ComplexLanes times_minus_i(ComplexLanes a) { return {a.im, -a.re}; }

RH_INLINE void butterfly(ComplexLanes (&x)[2]) {
    const ComplexLanes difference = x[0] - x[1];
    x[0] = x[0] + x[1], x[1] = difference;
}

RH_INLINE void butterfly(ComplexLanes (&x)[3]) {
    constexpr float sin_120 = 0.8660254037844386f;
    const ComplexLanes sum = x[1] + x[2], even = x[0] - sum * 0.5f, odd = times_minus_i(x[1] - x[2]) * sin_120;
    x[0] = x[0] + sum, x[1] = even + odd, x[2] = even - odd;
}

RH_INLINE void butterfly(ComplexLanes (&x)[4]) {
    const ComplexLanes a = x[0] + x[2], b = x[0] - x[2], c = x[1] + x[3], d = times_minus_i(x[1] - x[3]);
    x[0] = a + c, x[1] = b + d, x[2] = a - c, x[3] = b - d;
}

RH_INLINE void butterfly(ComplexLanes (&x)[5]) {
    constexpr float cos_72 = 0.30901699437494745f, cos_144 = -0.8090169943749475f;
    constexpr float sin_72 = 0.9510565162951535f, sin_144 = 0.5877852522924731f;
    const ComplexLanes a = x[1] + x[4], b = x[2] + x[3], c = times_minus_i(x[1] - x[4]), d = times_minus_i(x[2] - x[3]);
    const ComplexLanes even_1 = x[0] + a * cos_72 + b * cos_144, odd_1 = c * sin_72 + d * sin_144;
    const ComplexLanes even_2 = x[0] + a * cos_144 + b * cos_72, odd_2 = c * sin_144 - d * sin_72;
    x[0] = x[0] + a + b, x[1] = even_1 + odd_1, x[2] = even_2 + odd_2, x[3] = even_2 - odd_2, x[4] = even_1 - odd_1;
}

class LaneFft {
  public:
    explicit LaneFft(i64 length) : length_(length), roots_(length) {
        for (i64 k = 0; k < length; ++k) {
            const double angle = -2 * std::acos(-1.0) * k / length;
            roots_[k] = {float(std::cos(angle)), float(std::sin(angle))};
        }
    }

    // Overwrites both buffers, and returns the one that holds the transform.
    ComplexLanes* operator()(ComplexLanes* data, ComplexLanes* spare) const {
        for (i64 left = length_; left > 1; std::swap(data, spare)) {
            if (left % 5 == 0) left = pass<5>(left, data, spare);
            else if (left % 3 == 0) left = pass<3>(left, data, spare);
            else if (left % 4 == 0) left = pass<4>(left, data, spare);
            else left = pass<2>(left, data, spare);
        }
        return data;
    }

  private:
    // Splits each of the interleaved transforms of length `left` into `radix` shorter ones.
    template <int radix> i64 pass(i64 left, const ComplexLanes* __restrict from, ComplexLanes* __restrict to) const {
        const i64 shorter = left / radix, stride = length_ / left;
        for (i64 q = 0; q < stride; ++q) combine<radix, false>(from + q, stride * shorter, to + q, stride, 0);
        for (i64 p = 1; p < shorter; ++p)
            for (i64 q = 0; q < stride; ++q)
                combine<radix, true>(from + q + stride * p, stride * shorter, to + q + stride * radix * p, stride, stride * p);
        return shorter;
    }

    template <int radix, bool turned>
    RH_INLINE void combine(const ComplexLanes* from, i64 from_step, ComplexLanes* to, i64 to_step, i64 root) const {
        ComplexLanes x[radix];
        RH_UNROLL
        for (int k = 0; k < radix; ++k) x[k] = {from[k * from_step].re, from[k * from_step].im};
        butterfly(x);
        RH_UNROLL
        for (int k = 0; k < radix; ++k) {
            const ComplexLanes y = turned && k > 0 ? x[k] * roots_[k * root] : x[k];
            to[k * to_step].re = y.re, to[k * to_step].im = y.im;
        }
    }

    i64 length_;
    std::vector<Complex> roots_;
};

// Transposes a square of vectors by interleaving its halves log2(lanes) times.
template <int half, int... lane> RH_INLINE FloatLanes interleave(FloatLanes a, FloatLanes b, std::integer_sequence<int, lane...>) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, (half * lanes / 2 + lane / 2 + lane % 2 * lanes)...);
#else
    return __builtin_shuffle(a, b, WordLanes{u32(half * lanes / 2 + lane / 2 + lane % 2 * lanes)...});
#endif
}

RH_INLINE void transpose(FloatLanes (&square)[lanes]) {
    constexpr auto order = std::make_integer_sequence<int, lanes>{};
    RH_UNROLL
    for (int width = 1; width < lanes; width *= 2) {
        FloatLanes next[lanes];
        RH_UNROLL
        for (int k = 0; k < lanes / 2; ++k) {
            next[2 * k] = interleave<0>(square[k], square[k + lanes / 2], order);
            next[2 * k + 1] = interleave<1>(square[k], square[k + lanes / 2], order);
        }
        RH_UNROLL
        for (int k = 0; k < lanes; ++k) square[k] = next[k];
    }
}

}  // namespace rh
