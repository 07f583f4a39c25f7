// Brune's source duration, which both duration models build on.
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

// In s: (moment / stress)^(1/3) / (4.9e6 beta), with the moment in dyne cm, the stress in bar and beta = 3.2 km/s.
RH_INLINE float source_duration_s(float magnitude, float ln_stress_bar) {
    return rh::exp((ln_10 * (1.5f * magnitude + 16.05f) - ln_stress_bar) / 3.0f) / (4.9e6f * 3.2f);
}

}  // namespace rh::ground_motion
