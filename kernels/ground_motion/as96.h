// Abrahamson & Silva (1996), report to Brookhaven National Laboratory: significant duration. Only the total sigma is known.
//
//     ln median = ln(source + c1 soil + c2 (Rrup - 10)+) + d_ratio
//
// The source lasts Brune's duration for a stress of exp(b1 + b2 (M - 6)) bar. d_ratio turns D5-75 into the duration wanted.
#pragma once

#include "ground_motion/brune.h"

namespace rh::ground_motion {

struct AS96 {
    RH_COLUMNS(b1, b2, c1, c2, d_ratio, sigma)
    static constexpr int distances = uses_rrup;
    struct Site { float soil_s; };

    Row c;
    float source_s;

    RH_INLINE AS96(const Row* row, const Rupture& r)
        : c(*row), source_s(source_duration_s(r.magnitude, c.b1 + c.b2 * (r.magnitude - 6.0f))) {}

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) { return {by_site_class(soil.vs30, 0.0f, 0.0f, c.c1)}; }

    RH_INLINE Moments at(const AS96&, const Site& s, const Distances& d) const {
        return {rh::log(source_s + s.soil_s + c.c2 * positive_part(d.rrup - 10.0f)) + c.d_ratio, 0.0f, c.sigma};
    }
};

}  // namespace rh::ground_motion
