// Runs one record past a group of blocks that advance together.
#pragma once

#include "sliding/flexible.h"
#include "sliding/oscillator.h"
#include "sliding/rigid.h"

namespace rh {

struct Analyses {
    i64 records, slopes;
    const i64* starts;        // [records + 1], into the samples
    const float* horizontal;  // the records, end to end
    const float* vertical;    // the same size; only the inclined block reads it
    const i64* run_out;       // [records]: the most steps of still ground to add
    const float* parameters;  // [parameters, records, slopes]
    float* results;           // [results, polarities, records, slopes]; blocks that slide add their steps of run-out
    i64 traced;               // how many steps of history to keep
    float* history;           // [traced, 2 (slip, velocity), polarities, records, slopes]
};

// Every entry point of the family takes the members of Analyses as its arguments.
#define RH_ANALYSES_PARAMETERS                                                                                    \
    i64 records, i64 slopes, const i64 *starts, const float *horizontal, const float *vertical, const i64 *run_out, \
        const float *parameters, float *results, i64 traced, float *history
#define RH_ANALYSES \
    Analyses { records, slopes, starts, horizontal, vertical, run_out, parameters, results, traced, history }

// Sums are gathered, and rest is tested, at multiples of this many steps, whatever other blocks share the group.
constexpr int stretch = 32;

template <class Block> constexpr int polarities_of = Block::slides ? 2 : 1;

// `ways` vectors of blocks are interleaved, so that one's arithmetic runs while another's is waited for.
template <template <class> class Kind, class Real, int ways> struct Group {
    using Block = Kind<Real>;
    static constexpr int width = width_of<Real>, size = ways * width;

    const Analyses& all;
    const i64 record, polarity, first_slope;
    Block blocks[ways];

    RH_INLINE Group(const Analyses& all, i64 record, i64 polarity, i64 first_slope)
        : all(all), record(record), polarity(polarity), first_slope(first_slope) {
        RH_UNROLL
        for (int way = 0; way < ways; ++way) {
            Real given[Block::parameters] = {};
            RH_UNROLL
            for (int k = 0; k < Block::parameters; ++k)
                for (int lane = 0; lane < width; ++lane) set_lane(given[k], lane, parameter(k, way * width + lane));
            blocks[way].start(given);
        }
    }

    // Places past the last slope repeat it.
    RH_INLINE float parameter(int k, int place) const {
        return all.parameters[(k * all.records + record) * all.slopes + min(first_slope + place, all.slopes - 1)];
    }

    RH_INLINE void store(float* table, i64 row, int way, Real values) const {
        float* target = table + ((row * polarities_of<Block> + polarity) * all.records + record) * all.slopes;
        const i64 first = first_slope + way * width;
        for (int lane = 0; lane < width && first + lane < all.slopes; ++lane) target[first + lane] = lane_of(values, lane);
    }

    RH_INLINE void step(float ground, float upward) {
        RH_UNROLL
        for (int way = 0; way < ways; ++way) blocks[way].step(ground, upward);
    }

    RH_INLINE void gather() {
        RH_UNROLL
        for (int way = 0; way < ways; ++way) blocks[way].gather();
    }

    RH_INLINE bool at_rest() const {
        Mask<Real> settled = blocks[0].settled();
        RH_UNROLL
        for (int way = 1; way < ways; ++way) settled = settled && blocks[way].settled();
        return !any_lane(!settled);
    }

    RH_INLINE void trace(i64 sample) const {
        RH_UNROLL
        for (int way = 0; way < ways; ++way) {
            Real out[Block::results];
            blocks[way].report(out);
            store(all.history, 2 * sample, way, out[0]), store(all.history, 2 * sample + 1, way, out[1]);
        }
    }

    template <bool tracing> RH_INLINE void shake() {
        const i64 start = all.starts[record], samples = all.starts[record + 1] - start;
        const float *horizontal = all.horizontal + start, *vertical = all.vertical + start;
        const float sign = polarity == 0 ? 1.0f : -1.0f;
        float weakest = infinity();
        if constexpr (Block::rests_below_ky)
            for (int place = 0; place < size; ++place) weakest = min(parameter(0, place), weakest);

        for (i64 first = 0; first < samples; first += stretch) {
            if constexpr (Block::rests_below_ky && !tracing) {
                if (at_rest()) {
                    for (; first + stretch <= samples; first += stretch) {
                        int exceeds = 0;
                        for (int i = 0; i < stretch; ++i) exceeds |= sign * horizontal[first + i] > weakest;
                        if (exceeds) break;
                    }
                }
            }
            const i64 last = min(first + stretch, samples);
            for (i64 i = first; i < last; ++i) {
                step(sign * horizontal[i], vertical[i]);
                if (tracing && i < all.traced) trace(i);
            }
            gather();
        }
    }

    // Each block reports as it stood when it first settled, however long its neighbours go on.
    RH_INLINE void finish() {
        RH_UNROLL
        for (int way = 0; way < ways; ++way) {
            Block block = blocks[way];
            Real out[Block::results];
            block.report(out);
            if constexpr (Block::slides) {
                Real added{};
                Mask<Real> done{};
                for (i64 steps = 0; steps < all.run_out[record] && any_lane(!done); steps += stretch) {
                    for (int i = 0; i < stretch; ++i) block.step(0.0f, 0.0f);
                    Real later[Block::results];
                    block.gather(), block.report(later);
                    RH_UNROLL
                    for (int k = 0; k < Block::results; ++k) out[k] = done ? out[k] : later[k];
                    added = done ? added : added + float(stretch);
                    done = done || block.settled();
                }
                store(all.results, Block::results, way, added);
            }
            RH_UNROLL
            for (int k = 0; k < Block::results; ++k) store(all.results, k, way, out[k]);
        }
    }

    RH_INLINE void run() {
        if (Block::slides && all.traced > 0) shake<Block::slides>();
        else shake<false>();
        finish();
    }
};

}  // namespace rh
