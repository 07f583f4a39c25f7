// Rathje, Faraj, Russell & Bray (2004), Earthquake Spectra 20(1), 119-144: mean period.
//
//     ln median = c1 + c2 (min(M, 7.25) - 6) + c3 Rrup + c4 on site class C + c5 on class D + c6 F_D (1 - Rrup / 20)+
//
// F_D is 1 for forward directivity.
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

struct RATHJE04 {
    RH_COLUMNS(c1, c2, c3, c4, c5, c6, tau, phi_B, phi_C, phi_D, directivity)
    static constexpr int distances = uses_rrup;
    struct Site { float constant, phi; };

    Row c;
    float source;

    RH_INLINE RATHJE04(const Row* row, const Rupture& r) : c(*row), source(c.c1 + c.c2 * (min(r.magnitude, 7.25f) - 6.0f)) {}

    static RH_INLINE Site site(const Row& c, const Row&, const Soil& soil) {
        return {by_site_class(soil.vs30, 0.0f, c.c4, c.c5), by_site_class(soil.vs30, c.phi_B, c.phi_C, c.phi_D)};
    }

    RH_INLINE Moments at(const RATHJE04&, const Site& s, const Distances& d) const {
        const float forward = c.c6 * c.directivity * positive_part(1.0f - d.rrup * (1.0f / 20.0f));
        return {source + c.c3 * d.rrup + s.constant + forward, c.tau, s.phi};
    }
};

}  // namespace rh::ground_motion
