// Brune's source duration, which both duration models build on.
#pragma once

#include "ground_motion/model.h"

namespace rh::ground_motion {

// In s: (moment / stress)^(1/3) / (4.9e6 beta), where beta is the shear-wave velocity at the source.
RH_INLINE float source_duration_s(float magnitude, float ln_stress_bar) {
    constexpr float beta_km_s = 3.2f;
    const float ln_moment_dyne_cm = ln_10 * (1.5f * magnitude + 16.05f);
    return rh::exp((ln_moment_dyne_cm - ln_stress_bar) / 3.0f) / (4.9e6f * beta_km_s);
}

}  // namespace rh::ground_motion
