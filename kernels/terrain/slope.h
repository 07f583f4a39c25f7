// Slope from heights (Horn 1981, Proc. IEEE 69, 14-47), with a rule for missing neighbours.
#pragma once

#include "common/math.h"

namespace rh {

// The angle, in degrees, of a rise over run that is 0 or more.
RH_INLINE float gradient_to_degrees(float gradient) {
    // Turning by 0, 45 or 90 degrees leaves at most 22.5, where nine terms of the series are enough.
    const bool steep = gradient > 2.414213562f, middling = gradient > 0.414213562f;
    const float t = (steep ? -1.0f : middling ? gradient - 1.0f : gradient) /
                    (steep ? gradient : middling ? gradient + 1.0f : 1.0f);
    float series = 0.0f;
    RH_UNROLL
    for (int k = 8; k >= 0; --k) series = 1.0f / float(2 * k + 1) - series * (t * t);
    return (steep ? 90.0f : middling ? 45.0f : 0.0f) + (180.0f / pi) * t * series;
}

// The rise per cell along a line of three: central where it can be, else one-sided, else NaN.
RH_INLINE float line_rise(float before, float middle, float after) {
    const float central = 0.5f * (after - before);
    const float one_sided = after == after ? after - middle : middle - before;
    return central == central ? central : one_sided;
}

// Horn's 1-2-1 mean of three parallel lines, over those that have a rise. It is exact on a plane.
RH_INLINE float mean_rise(float side, float centre, float other_side) {
    const bool a = side == side, b = centre == centre, c = other_side == other_side;
    return ((a ? side : 0.0f) + (b ? centre + centre : 0.0f) + (c ? other_side : 0.0f)) /
           ((a ? 1.0f : 0.0f) + (b ? 2.0f : 0.0f) + (c ? 1.0f : 0.0f));
}

// `z` is the cell's north-west neighbour, in rows of `stride`. The metric turns the rises along a row (p) and
// down a column (q) into the squared gradient pp p^2 + pq p q + qq q^2.
RH_INLINE float horn_slope_deg(const float* z, i64 stride, float pp, float pq, float qq) {
    const float *y = z + stride, *x = y + stride;
    const float p = mean_rise(line_rise(z[0], z[1], z[2]), line_rise(y[0], y[1], y[2]), line_rise(x[0], x[1], x[2]));
    const float q = mean_rise(line_rise(z[0], y[0], x[0]), line_rise(z[1], y[1], x[1]), line_rise(z[2], y[2], x[2]));
    const float slope = gradient_to_degrees(sqrt(p * (pp * p + pq * q) + qq * q * q));
    return y[1] == y[1] ? slope : not_a_number();
}

}  // namespace rh
