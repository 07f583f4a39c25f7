// The row of each field in an array of cases.
#pragma once

#include <cstddef>

#include "displacement/model.h"

namespace rh {

constexpr int row_of(std::size_t offset) { return int(offset / sizeof(float)); }
constexpr int ky_field = row_of(offsetof(Case, ky_g)), ln_ky_field = row_of(offsetof(Case, ln_ky));
constexpr int period_field = row_of(offsetof(Case, period_s)), depth_ratio_field = row_of(offsetof(Case, depth_ratio));
constexpr int first_measure_field = row_of(offsetof(Case, ln_measure)), ln_vs30_field = row_of(offsetof(Case, ln_vs30));
constexpr int reverse_field = row_of(offsetof(Case, reverse)), draw_field = row_of(offsetof(Case, draw));
constexpr int magnitude_field = row_of(offsetof(Case, magnitude)), ln_distance_field = row_of(offsetof(Case, ln_distance_km));

}  // namespace rh
