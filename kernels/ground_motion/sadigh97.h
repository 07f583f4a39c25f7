// Sadigh et al. (1997): PGA on rock, as the PEER verification cases use it. Only the total sigma is known.
//
//     ln median = c1 + c2 M + c4 ln(Rrup + exp(c5 + c6 M)) + F_RV ln(reverse_factor)
//
// The coefficients change at M = 6.5.
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

struct SADIGH97 {
    RH_COLUMNS(c1_small, c2_small, c5_small, c6_small, c1_large, c2_large, c5_large, c6_large, c4, reverse_factor, sigma0,
               sigma_slope, sigma_large)
    static constexpr int distances = uses_rrup;
    struct Site { float none; };

    Row c;
    float source, saturation_km, sigma;

    RH_INLINE SADIGH97(const Row* row, const Rupture& r) : c(*row) {
        const float m = r.magnitude;
        source = (m <= 6.5f ? c.c1_small + c.c2_small * m : c.c1_large + c.c2_large * m) +
                 rh::log(c.reverse_factor) * rake_within(r.rake_deg, 45.0f, 135.0f);
        saturation_km = rh::exp(m <= 6.5f ? c.c5_small + c.c6_small * m : c.c5_large + c.c6_large * m);
        sigma = m < 7.21f ? c.sigma0 + c.sigma_slope * m : c.sigma_large;
    }

    static RH_INLINE Site site(const Row&, const Row&, const Soil&) { return {0.0f}; }

    RH_INLINE Moments at(const SADIGH97&, const Site& s, const Distances& d) const {
        return {source + c.c4 * log_of_positive(d.rrup + saturation_km) + s.none, 0.0f, sigma};
    }
};

}  // namespace rh::ground_motion
