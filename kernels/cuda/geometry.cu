#include "cuda/launch.cuh"
#include "geometry/plane.h"

using namespace rh;

// One thread a pair. Neighbours share a rupture, so its planes are broadcast and the sites coalesce.
RH_KERNEL distances(i64 ruptures, i64 sites, const float* parameters, const i32* first_plane, const float* planes,
                    const float* east_km, const float* north_km, float* out) {
    const i64 pairs = ruptures * sites;
    for (i64 pair = first_item(); pair < pairs; pair += item_stride()) {
        const i64 r = pair / sites, site = pair - r * sites;
        const float east = east_km[site], north = north_km[site];
        const i32 first = first_plane[r], end = first_plane[r + 1];
        const Rupture rupture = load_rupture(parameters, r);
        if (end - first > 1) {
            Approach all = no_approach();
            for (i32 p = first; p < end; ++p) all = approach_also(all, load_plane(planes, p), east, north);
            store_approach(all, rupture, east, north, out + pair, pairs);
        } else {
            const Plane plane = load_plane(planes, first);
            if (is_rectangle(plane)) store_one_plane<true>(plane, rupture, east, north, out + pair, pairs);
            else store_one_plane<false>(plane, rupture, east, north, out + pair, pairs);
        }
    }
}
