#include <cstring>
#include <vector>

#include "cpu/support/bind.h"
#include "geometry/plane.h"

using namespace rh;

// Sites go in whole groups, the last one padded, so that every site meets the same instructions.
constexpr i64 group = 16;

RH_INLINE void one_site(const Rupture& rupture, const Plane& plane, float east, float north, float* out, i64 stride) {
    store_distances(approach_only(plane, east, north), rupture, east, north, out, stride);
}

RH_INLINE void one_plane(const Rupture& rupture, const Plane& plane, const float* east, const float* north,
                         float* out, i64 stride) {
#pragma omp simd
    for (i64 i = 0; i < group; ++i) one_site(rupture, plane, east[i], north[i], out + i, stride);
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
        store_distances(get(i), rupture, east, north, out + i, stride);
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

static void distances(i64 ruptures, i64 sites, const float* parameters, const i32* first_plane, const float* planes,
                      const float* east_km, const float* north_km, float* out) {
    const i64 whole = sites - sites % group, rest = sites - whole, stride = ruptures * sites;
    float last_east[group] = {}, last_north[group] = {}, last_out[4 * group];
    for (i64 i = 0; i < rest; ++i) last_east[i] = east_km[whole + i], last_north[i] = north_km[whole + i];
    std::vector<Plane> own;
    for (i64 r = 0; r < ruptures; ++r) {
        const Rupture rupture = load_rupture(parameters, r);
        const Plane first = load_plane(planes, first_plane[r]);
        own.assign(1, first);
        for (i64 p = first_plane[r] + 1; p < first_plane[r + 1]; ++p) own.push_back(load_plane(planes, p));
        for (i64 start = 0; start < sites; start += group) {
            const bool last = start == whole;
            const float* east = last ? last_east : east_km + start;
            const float* north = last ? last_north : north_km + start;
            float* target = last ? last_out : out + r * sites + start;
            if (own.size() == 1) one_plane(rupture, first, east, north, target, last ? group : stride);
            else many_planes(rupture, own, east, north, target, last ? group : stride);
        }
        for (i64 kind = 0; rest > 0 && kind < 4; ++kind)
            std::memcpy(out + kind * stride + r * sites + whole, last_out + kind * group, rest * sizeof(float));
    }
}

RH_MODULE(module) { bind(module, "distances", distances); }
