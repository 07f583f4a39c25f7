// A ground-motion model gives the lognormal distribution of an intensity measure Y at a site:
//
//     ln Y = ln median + tau eta + phi epsilon
//
// eta is standard normal and common to an earthquake, and epsilon is standard normal at each site. In the headers M is
// moment magnitude, V is Vs30 in m/s, distances and Ztor are in km, (x)+ is max(x, 0), and F_RV and F_NM are 1 for
// reverse and normal faulting. The articles were not at hand, so no equation is cited by its number: the forms were
// established from other programs, as shaking/catalogue.py records for each.
//
// A model M splits its formula by what each part depends on, so that each part is worked out once:
//
//   M::Row                           one row of its coefficient table, declared with RH_COLUMNS
//   M(row, rupture)                  the terms that depend on the rupture alone
//   M::site(row, pga_row, soil)      the terms that depend on the site alone, as M::Site, a struct of floats
//   m.at(pga, site, distances)       the rest; `pga` is the same model built from its PGA row
#pragma once

#include "common/math.h"
#include "geometry/rupture.h"

// Python reads these names back and picks the table's columns by them, so the two cannot fall out of step.
// Beside the table's own there are `period` (0 unless SA), `is_pgv` and the settings of the model's declaration.
#define RH_COLUMNS(...)                \
    struct Row { float __VA_ARGS__; }; \
    static RH_INLINE const char* signature() { return #__VA_ARGS__; }

namespace rh::ground_motion {

// A basin depth is NaN where it is unknown.
struct Soil { float vs30, vs30_measured, z1_m, z25_km; };
struct Distances { float rrup, rjb, rx, rhyp; };
struct Moments { float ln_median, tau, phi; };

constexpr int uses_rrup = 1 << rrup, uses_rjb = 1 << rjb, uses_rx = 1 << rx, uses_rhyp = 1 << rhyp;

// Stands in for a length of zero in a denominator.
constexpr float tiny_km = 1e-6f;

RH_INLINE bool known(float x) { return x == x; }
RH_INLINE float positive_part(float x) { return max(x, 0.0f); }
RH_INLINE float cos_degrees(float angle) { return cos_turns(angle * (1.0f / 360.0f)); }
RH_INLINE float cosh(float x) { return 0.5f * (rh::exp(x) + rh::exp(-x)); }

// ln sqrt(r^2 + h^2), for h > 0.
RH_INLINE float ln_hypot(float r, float h) { return 0.5f * log_of_positive(r * r + h * h); }

// y1 up to x1, y2 from x2, and a straight line between.
RH_INLINE float ramp(float x, float x1, float x2, float y1, float y2) {
    return y1 + (y2 - y1) * clamp((x - x1) * (1.0f / (x2 - x1)), 0.0f, 1.0f);
}

// 1 or 0 for a class of rakes, without and with its ends. An unknown rake gives NaN, never strike-slip.
RH_INLINE float rake_inside(float rake, float low, float high) { return known(rake) ? float(low < rake && rake < high) : rake; }
RH_INLINE float rake_within(float rake, float low, float high) { return known(rake) ? float(low <= rake && rake <= high) : rake; }

// For the models that have a coefficient for an unspecified mechanism.
RH_INLINE float by_mechanism(float rake, float unspecified, float strike_slip, float normal, float reverse) {
    if (!known(rake)) return unspecified;
    return rake_inside(rake, 30.0f, 150.0f) > 0.0f ? reverse : rake_inside(rake, -150.0f, -30.0f) > 0.0f ? normal : strike_slip;
}

// Site classes B (rock), C (shallow or stiff soil) and D (deep soil), for the models that predate Vs30.
RH_INLINE float by_site_class(float vs30, float b, float c, float d) { return vs30 >= 760.0f ? b : vs30 >= 360.0f ? c : d; }

}  // namespace rh::ground_motion
