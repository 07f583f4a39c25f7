#include <cstring>
#include <vector>

#include "cpu/support/bind.h"
#include "geometry/plane.h"

using namespace rh;

// Sites go in whole groups, the last one padded, so that every site meets the same instructions.
constexpr i64 group = 16;

template <bool rectangle>
RH_INLINE void one_plane(const Rupture rupture, const Plane plane, i64 groups, const float* east, const float* north,
                         float* out, i64 stride) {
#pragma omp simd
    for (i64 i = 0; i < groups * group; ++i)
        store_one_plane<rectangle>(plane, rupture, east[i], north[i], out + i, stride);
}

struct Approaches {
    float rrup_squared[group], rjb_squared[group], weighted_rx[group], weight[group];

    RH_INLINE Approach get(i64 i) const { return {rrup_squared[i], rjb_squared[i], weighted_rx[i], weight[i]}; }
    RH_INLINE void set(i64 i, const Approach a) {
        rrup_squared[i] = a.rrup_squared, rjb_squared[i] = a.rjb_squared;
        weighted_rx[i] = a.weighted_rx, weight[i] = a.weight;
    }
    RH_INLINE void add(i64 i, const Plane& plane, float east, float north) {
        set(i, approach_also(get(i), plane, east, north));
    }
    RH_INLINE void store(i64 i, const Rupture& rupture, float east, float north, float* out, i64 stride) const {
        store_approach(get(i), rupture, east, north, out + i, stride);
    }
};

RH_INLINE void many_planes(const Rupture& rupture, const std::vector<Plane>& planes, const float* east,
                           const float* north, float* out, i64 stride) {
    Approaches sites;
    for (i64 i = 0; i < group; ++i) sites.set(i, no_approach());
    for (const Plane plane : planes) {
#pragma omp simd
        for (i64 i = 0; i < group; ++i) sites.add(i, plane, east[i], north[i]);
    }
#pragma omp simd
    for (i64 i = 0; i < group; ++i) sites.store(i, rupture, east[i], north[i], out, stride);
}

// Not inlined, so that the whole groups and the padded one share its code.
__attribute__((noinline)) static void one_rupture(const Rupture rupture, const std::vector<Plane>& planes, i64 groups,
                                                  const float* east, const float* north, float* out, i64 stride) {
    if (planes.size() > 1) {
        for (i64 start = 0; start < groups * group; start += group)
            many_planes(rupture, planes, east + start, north + start, out + start, stride);
    } else if (is_rectangle(planes[0])) {
        one_plane<true>(rupture, planes[0], groups, east, north, out, stride);
    } else {
        one_plane<false>(rupture, planes[0], groups, east, north, out, stride);
    }
}

RH_KERNEL distances(i64 ruptures, i64 sites, const float* parameters, const i32* first_plane, const float* planes,
                    const float* east_km, const float* north_km, float* out) {
    const i64 rest = sites % group, whole = sites - rest, stride = ruptures * sites;
    float last_east[group] = {}, last_north[group] = {}, last_out[4 * group];
    for (i64 i = 0; i < rest; ++i) last_east[i] = east_km[whole + i], last_north[i] = north_km[whole + i];
    std::vector<Plane> own;
    for (i64 r = 0; r < ruptures; ++r) {
        const Rupture rupture = load_rupture(parameters, r);
        own.clear();
        for (i64 p = first_plane[r]; p < first_plane[r + 1]; ++p) own.push_back(load_plane(planes, p));
        one_rupture(rupture, own, whole / group, east_km, north_km, out + r * sites, stride);
        if (rest == 0) continue;
        one_rupture(rupture, own, 1, last_east, last_north, last_out, group);
        for (i64 kind = 0; kind < 4; ++kind)
            std::memcpy(out + kind * stride + r * sites + whole, last_out + kind * group, rest * sizeof(float));
    }
}

RH_MODULE(module) { bind(module, "distances", distances); }
