// A suite of records, each scaled to the shaking. Ground, ky and slip scale together, so D / ky depends only on
// peak / ky (and on the period). That function is tabulated for each member: a record in one polarity, or in the worse.
#pragma once

#include "displacement/terms.h"

namespace rh {

// A place between two neighbouring entries of a table.
struct Between {
    i32 low, high;
    float part;

    // NaN gives the first entry, so that no case reads outside the table.
    static RH_INLINE Between at(float position, i32 count) {
        const float kept = pick(position > 0.0f, min(position, float(count - 1)), 0.0f);
        const i32 low = i32(kept);
        return {low, min(low + 1, count - 1), kept - float(low)};
    }

    RH_INLINE float blend(float first, float second) const { return first + part * (second - first); }

    // Takes the higher with probability `part`, and leaves the draw uniform for the next choice.
    RH_INLINE i32 choose(float& draw) const {
        const bool higher = draw < part;
        draw = min(pick(higher, draw, draw - part) / pick(higher, part, 1.0f - part), 0.99999994f);
        return higher ? high : low;
    }
};

// Reads the parameters that displacement/suite.py packs.
class Suite {
  public:
    static constexpr int header = 12, max_periods = 1024;

    RH_INLINE explicit Suite(const float* p)
        : members(i32(p[0])), listed(i32(p[1])), periods(i32(p[2])), nodes(i32(p[3])), p_(p),
          first_period_(header + i32(p[4]) * i32(p[5]) * listed), first_gain_(first_period_ + periods),
          first_root_(first_gain_ + members * periods) {}

    const i32 members, listed, periods, nodes;

    // Each node of a lattice in magnitude and distance lists the members that suit it. An earthquake mixes the
    // lists of the four nodes around it.
    RH_INLINE Between magnitudes(float magnitude) const { return Between::at((magnitude - p_[6]) / p_[7], i32(p_[4])); }
    RH_INLINE Between distances(float ln_km) const {
        return Between::at(log_of_positive(1.0f + rh::exp(ln_km) / p_[8]) / p_[9], i32(p_[5]));
    }

    RH_INLINE i32 drawn(const Case& c) const {
        float draw = min(c.draw, 0.99999994f);
        const i32 row = magnitudes(c.magnitude).choose(draw), col = distances(c.ln_distance_km).choose(draw);
        return member_at(row, col, Between::at(draw * float(listed), listed).low);
    }

    // The outcomes of that draw are numbered from 0 to 4 * listed. A member may be several of them.
    RH_INLINE i32 outcome(Between row, Between col, i32 number, float& chance) const {
        const bool next_row = number & 1, next_col = number & 2;
        chance = pick(next_row, row.part, 1.0f - row.part) * pick(next_col, col.part, 1.0f - col.part) / float(listed);
        return member_at(next_row ? row.high : row.low, next_col ? col.high : col.low, number >> 2);
    }

    RH_INLINE Between between_periods(float period_s) const {
        const float wanted = pick(period_s >= p_[11], period_s, 0.0f);
        i32 low = 0;
        RH_UNROLL
        for (int halving = 1; halving <= 10; ++halving) {
            const i32 trial = min(low + (max_periods >> halving), periods - 1);
            low = p_[first_period_ + trial] <= wanted ? trial : low;
        }
        const i32 high = min(low + 1, periods - 1);
        const float below = p_[first_period_ + low], above = p_[first_period_ + high];
        return {low, high, clamp((wanted - below) / max(above - below, 1e-9f), 0.0f, 1.0f)};
    }

    // ln(peak / PGA), where the peak is that of the mass's average acceleration while it does not slide.
    RH_INLINE float ln_gain(i32 member, Between period) const {
        return period.blend(p_[first_gain_ + member * periods + period.low], p_[first_gain_ + member * periods + period.high]);
    }

    // sqrt(D / ky). It never falls from one node to the next, and is 0 at the first.
    RH_INLINE float root(i32 member, Between period, i32 node) const {
        const i32 first = first_root_ + member * periods * nodes + node;
        return period.blend(p_[first + period.low * nodes], p_[first + period.high * nodes]);
    }

    // Nodes are evenly spaced in the square root of ln(peak / ky). Past the last, D is proportional to the peak.
    RH_INLINE float ln_excess_at(float node) const { return square(node * p_[10]); }

    RH_INLINE Prediction slide(const Case& c, i32 member, Between period) const {
        const float ln_excess = c.ln_measure[0] + ln_gain(member, period) - c.ln_ky;
        const Between node = Between::at(rh::sqrt(max(ln_excess, 0.0f)) / p_[10], nodes);
        const float found = node.blend(root(member, period, node.low), root(member, period, node.high));
        const float beyond = max(ln_excess - ln_excess_at(float(nodes - 1)), 0.0f);
        return {c.ln_ky + 2.0f * rh::log(found) + beyond, 0.0f, pick(found > 0.0f, always_slides, never_slides), 0.0f};
    }

  private:
    RH_INLINE i32 member_at(i32 row, i32 col, i32 place) const { return i32(p_[header + (row * i32(p_[5]) + col) * listed + place]); }

    const float* const p_;
    const i32 first_period_, first_gain_, first_root_;
};

// A table of one period spares the search for it.
struct RecordsOnePeriod {
    static RH_INLINE Prediction predict(const Case& c, const float* p) {
        const Suite suite(p);
        return suite.slide(c, suite.drawn(c), {0, 0, 0.0f});
    }
};

struct RecordsByPeriod {
    static RH_INLINE Prediction predict(const Case& c, const float* p) {
        const Suite suite(p);
        return suite.slide(c, suite.drawn(c), suite.between_periods(c.period_s));
    }
};

// One outcome of a case's draw: its chance, and its displacement in cm.
RH_INLINE void store_outcome(const float* p, const Case& c, i32 number, float* out, i64 stride) {
    const Suite suite(p);
    const i32 member = suite.outcome(suite.magnitudes(c.magnitude), suite.distances(c.ln_distance_km), number, out[0]);
    const Prediction d = suite.slide(c, member, suite.between_periods(c.period_s));
    out[stride] = d.probit > 0.0f ? rh::exp(d.ln_median_cm) : 0.0f;
}

}  // namespace rh
