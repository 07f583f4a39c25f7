// What ground-motion and displacement models know of an earthquake.
#pragma once

#include "common/portable.h"

namespace rh {

// One row of a float32 array [ruptures, 8].
struct Rupture {
    float magnitude, rake_deg, dip_deg, top_depth_km, width_km;
    float hypocentre_east_km, hypocentre_north_km, hypocentre_depth_km;
};

RH_INLINE Rupture load_rupture(const float* table, i64 row) {
    const float* p = table + 8 * row;
    return {p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]};
}

// The planes of a float32 array [4, ruptures, sites], in km.
enum Distance { rrup, rjb, rx, rhyp };

}  // namespace rh
