// Distances from a site at the surface to a rupture made of planes.
#pragma once

#include "common/math.h"
#include "geometry/rupture.h"

namespace rh {

// A trapezoid seen face on: its base runs from (0, 0) to (length, 0), and its two sides reach y = height
// (of either sign) after shifting along x. It may shrink to a triangle, a line or a point.
struct Trapezoid {
    float length, height, first_shift, last_shift;
    float per_length, per_height, per_first_side_squared, per_last_side_squared;
};

RH_INLINE float reciprocal_or_zero(float x) { return abs(x) > 1e-12f ? 1.0f / x : 0.0f; }

RH_INLINE Trapezoid make_trapezoid(float length, float height, float first_shift, float last_shift) {
    return {length, height, first_shift, last_shift, reciprocal_or_zero(length), reciprocal_or_zero(height),
            reciprocal_or_zero(square(first_shift) + square(height)),
            reciprocal_or_zero(square(last_shift) + square(height))};
}

// clamp(x, 0, 1) on the bits, which order as integers do. Given constant float limits, GCC copies all
// that follows into three branches.
RH_INLINE float unit_clamp(float x) { return float_of(clamp(i32(bits_of(x)), 0, i32(bits_of(1.0f)))); }

// The nearest point lies straight across from (x, y), or else on the side that (x, y) has passed.
template <bool rectangle> RH_INLINE float squared_distance(const Trapezoid shape, float x, float y) {
    const float level = unit_clamp(y * shape.per_height);
    const float straight_across = square(y - level * shape.height);
    if (rectangle) return square(x - shape.length * unit_clamp(x * shape.per_length)) + straight_across;
    const bool before = x < level * shape.first_shift;
    const bool beyond = x > shape.length + level * shape.last_shift;
    const float from_corner = before ? x : x - shape.length;
    const float shift = before ? shape.first_shift : shape.last_shift;
    const float per_side_squared = before ? shape.per_first_side_squared : shape.per_last_side_squared;
    const float along_side = unit_clamp((from_corner * shift + y * shape.height) * per_side_squared);
    const float to_side = square(from_corner - along_side * shift) + square(y - along_side * shape.height);
    return (before | beyond) ? to_side : straight_across;
}

struct Plane {
    float east_km, north_km, depth_km, strike_east, strike_north, cos_dip, sin_dip;
    Trapezoid face, projection;
};

// From one row of a float32 array [planes, 10]; earthquakes/planes.py describes the columns.
RH_INLINE Plane load_plane(const float* table, i64 row) {
    const float* p = table + 10 * row;
    const float length = p[5], first_shift = p[6], last_shift = p[7], run = p[8], drop = p[9];
    const float width = sqrt(square(run) + square(drop));
    const float per_width = reciprocal_or_zero(width);
    return {p[0], p[1], p[2], p[3], p[4], run * per_width, per_width > 0.0f ? drop * per_width : 1.0f,
            make_trapezoid(length, width, first_shift, last_shift),
            make_trapezoid(length, run, first_shift, last_shift)};
}

// Most ruptures are one rectangle, which costs half as much. A millimetre of shift is only rounding.
RH_INLINE bool is_rectangle(const Plane& plane) {
    return abs(plane.face.first_shift) + abs(plane.face.last_shift) < 1e-6f;
}

struct Offsets {
    float along_km, across_km, rrup_squared, rjb_squared;
};

template <bool rectangle> RH_INLINE Offsets offsets_from(const Plane& plane, float east_km, float north_km) {
    const float east = east_km - plane.east_km, north = north_km - plane.north_km;
    const float along = east * plane.strike_east + north * plane.strike_north;
    const float across = east * plane.strike_north - north * plane.strike_east;
    const float down_dip = across * plane.cos_dip - plane.depth_km * plane.sin_dip;
    const float normal = across * plane.sin_dip + plane.depth_km * plane.cos_dip;
    return {along, across, squared_distance<rectangle>(plane.face, along, down_dip) + square(normal),
            squared_distance<rectangle>(plane.projection, along, across)};
}

// atan2(y, x) for y >= 0, to 2e-6 relative: the Taylor series, after a reduction to within pi/8.
RH_INLINE float upper_angle(float y, float x) {
    const float small = min(y, abs(x)), large = max(y, abs(x)) + 1e-30f;
    const float turned = float(small > 0.41421356f * large);
    const float q = (small - turned * large) / (large + turned * small);
    const float s = q * q;
    const float series = 1.0f - s * (1.0f / 3 - s * (1.0f / 5 - s * (1.0f / 7 - s * (1.0f / 9 - s * (1.0f / 11)))));
    const float octant = q * series + turned * (0.25f * pi);
    const float quadrant = y > abs(x) ? 0.5f * pi - octant : octant;
    return x < 0.0f ? pi - quadrant : quadrant;
}

// The weight of a top edge in GC2 (Spudich & Chiou 2015): the integral along it of 1 / distance^2.
RH_INLINE float gc2_weight(float length, float along, float across) {
    const float offset = abs(across) + 1e-6f;  // on the edge's own line the formula is 0 / 0
    return upper_angle(length * offset, square(offset) + along * (along - length)) / offset;
}

// What is known of one site after some of a rupture's planes.
struct Approach {
    float rrup_squared, rjb_squared, weighted_rx, weight;
};

RH_INLINE Approach no_approach() { return {infinity(), infinity(), 0.0f, 0.0f}; }

RH_INLINE Approach approach_also(const Approach so_far, const Plane& plane, float east_km, float north_km) {
    const Offsets site = offsets_from<false>(plane, east_km, north_km);
    const float weight = gc2_weight(plane.face.length, site.along_km, site.across_km);
    return {min(site.rrup_squared, so_far.rrup_squared), min(site.rjb_squared, so_far.rjb_squared),
            so_far.weighted_rx + weight * site.across_km, so_far.weight + weight};
}

RH_INLINE void store_distances(float rrup_squared, float rjb_squared, float rx_km, const Rupture& rupture,
                               float east_km, float north_km, float* distances, i64 stride) {
    distances[rrup * stride] = sqrt(rrup_squared);
    distances[rjb * stride] = sqrt(rjb_squared);
    distances[rx * stride] = rx_km;
    distances[rhyp * stride] = sqrt(square(east_km - rupture.hypocentre_east_km) +
                                    square(north_km - rupture.hypocentre_north_km) +
                                    square(rupture.hypocentre_depth_km));
}

template <bool rectangle>
RH_INLINE void store_one_plane(const Plane& plane, const Rupture& rupture, float east_km, float north_km,
                               float* distances, i64 stride) {
    const Offsets site = offsets_from<rectangle>(plane, east_km, north_km);
    store_distances(site.rrup_squared, site.rjb_squared, site.across_km, rupture, east_km, north_km, distances, stride);
}

RH_INLINE void store_approach(const Approach all, const Rupture& rupture, float east_km, float north_km,
                              float* distances, i64 stride) {
    const float rx_km = all.weighted_rx / (all.weight + 1e-30f);
    store_distances(all.rrup_squared, all.rjb_squared, rx_km, rupture, east_km, north_km, distances, stride);
}

}  // namespace rh
