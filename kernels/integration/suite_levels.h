// A record's displacement rises with the PGA that it is scaled to, so it exceeds a threshold exactly when PGA exceeds one
// level. A suite therefore needs no quadrature: its curve is a weighted sum of normal tails at those levels.
#pragma once

#include "displacement/record_suite.h"

namespace rh {

// The inverse of Suite::slide for one member. From node 0, `narrow` is called with left = nodes, then with
// left -= left / 2 while that is above 1, and `ln_pga` then takes the node that it ends on.
struct SuiteLevel {
    const Suite suite;
    const i32 member;
    const Between period;

    static RH_INLINE float target(float ln_threshold, float ln_ky) { return rh::exp(0.5f * (ln_threshold - ln_ky)); }

    RH_INLINE i32 narrow(i32 node, i32 left, float target) const {
        return node + (suite.root(member, period, node + left / 2) <= target ? left / 2 : 0);
    }

    RH_INLINE float ln_pga(i32 node, float target, float ln_ky) const {
        const i32 last = suite.nodes - 1;
        const float below = suite.root(member, period, node), above = suite.root(member, period, min(node + 1, last));
        const float inside = suite.ln_excess_at(float(node) + (target - below) / max(above - below, 1e-20f));
        const float beyond = suite.ln_excess_at(float(last)) + 2.0f * (rh::log(target) - rh::log(below));
        return ln_ky - suite.ln_gain(member, period) + pick(node < last, inside, beyond);
    }
};

}  // namespace rh
