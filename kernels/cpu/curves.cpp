// Sums of whole curves, curves at cells, and levels at return periods. A curve is a multiple of 16 levels long.
#include <memory>
#include <vector>

#include "cpu/support/bind.h"
#include "cpu/support/independent.h"
#include "cpu/support/lanes.h"
#include "integration/inversion.h"
#include "integration/look_up.h"

using namespace rh;

namespace {

// A tile of the product stays in registers while the terms run.
template <int height, int vectors>
RH_INLINE void multiply_tile(i64 terms, const float* left, i64 left_stride, const float* right, i64 right_stride, bool adds, float* out,
                             i64 out_stride) {
    FloatLanes sum[height][vectors] = {};
    for (i64 k = 0; k < terms; ++k) {
        RH_UNROLL
        for (int i = 0; i < height; ++i) {
            RH_UNROLL
            for (int v = 0; v < vectors; ++v) sum[i][v] += load_lanes<FloatLanes>(right + k * right_stride + v * lanes) * left[k * left_stride + i];
        }
    }
    RH_UNROLL
    for (int i = 0; i < height; ++i) {
        RH_UNROLL
        for (int v = 0; v < vectors; ++v) {
            float* to = out + i * out_stride + v * lanes;
            store_lanes(adds ? load_lanes<FloatLanes>(to) + sum[i][v] : sum[i][v], to);
        }
    }
}

constexpr int tile_height = lanes == 16 ? 8 : 4, panel_width = 2 * lanes;

template <int vectors>
void multiply_panel(i64 terms, i64 rows, const float* left, const float* right, i64 right_stride, bool adds, float* out, i64 columns) {
    i64 row = 0;
    for (; row + tile_height <= rows; row += tile_height)
        multiply_tile<tile_height, vectors>(terms, left + row, rows, right, right_stride, adds, out + row * columns, columns);
    for (; row < rows; ++row) multiply_tile<1, vectors>(terms, left + row, rows, right, right_stride, adds, out + row * columns, columns);
}

// out[b, i, j] = sum over k of left[k, i] right[b, k, j], or with `adds`, that much more.
RH_KERNEL multiply(i64 batches, i64 terms, i64 rows, i64 columns, const float* left, const float* right, i64 adds, float* out) {
    // Most of a table of rates is empty, so only the terms that count are gathered, and side by side in the cache.
    std::vector<i64> kept;
    std::vector<float> factors;
    for (i64 k = 0; k < terms; ++k) {
        u32 any = 0;
#pragma omp simd reduction(| : any)
        for (i64 i = 0; i < rows; ++i) any |= bits_of(left[k * rows + i]);
        if (any) kept.push_back(k), factors.insert(factors.end(), left + k * rows, left + (k + 1) * rows);
    }
    struct alignas(panel_width * sizeof(float)) Strip {
        float values[panel_width];
    };
    const i64 count = i64(kept.size());
    const std::unique_ptr<Strip[]> panel(new Strip[count + 1]);
    for (i64 batch = 0; batch < batches; ++batch, right += terms * columns, out += rows * columns)
        for (i64 column = 0; column < columns; column += panel_width) {
            const bool whole = column + panel_width <= columns;
            for (i64 k = 0; k < count; ++k) {
                const float* from = right + kept[k] * columns + column;
                store_lanes(load_lanes<FloatLanes>(from), panel[k].values);
                if (whole) store_lanes(load_lanes<FloatLanes>(from + lanes), panel[k].values + lanes);
            }
            (whole ? multiply_panel<2> : multiply_panel<1>)(count, rows, factors.data(), panel[0].values, panel_width, adds, out + column, columns);
        }
}

// Adds to some rows of a box, which start at `first_cell` in a block `block_cols` wide. `lines` is [contributions, slots,
// rows, 8 nodes, ky nodes, levels], and `across` [cols, 8] weighs the nodes. `ky_g` is [branches, cells], with NaN for a
// cell that is to be left alone, and `curves` is [contributions, branches, cells, levels].
RH_KERNEL look_up(i64 rows, i64 cols, i64 first_cell, i64 block_cols, i64 cells, i64 contributions, i64 kept, const float* lines,
                  const float* across, i64 layers, const i32* lower, const float* parts, const i32* strides, const i32* slots,
                  i64 ky_nodes, const float* ladder_g, const i32* first_node, const float* stencils, i64 branches, const float* ky_g,
                  i64 levels, float* curves) {
    const KyLadder ladder{ky_nodes, ladder_g, first_node, stencils};
    const Rungs rungs{layers, cells, lower, parts, strides, slots};
    const i64 node_stride = ky_nodes * levels, line_stride = line_nodes * node_stride, slot_stride = rows * line_stride;
    std::vector<i64> offsets(4 << layers);
    std::vector<float> weights(4 << layers);
    std::vector<KyLadder::Place> places(cols);
    for (i64 branch = 0; branch < branches; ++branch)
        for (i64 row = 0; row < rows; ++row) {
            const i64 first = first_cell + row * block_cols;
            const float* ky = ky_g + branch * cells + first;
            // In a loop of its own, one cell's search need not wait for the last one's curves.
            for (i64 col = 0; col < cols; ++col)
                if (ky[col] == ky[col]) places[col] = ladder.place(ky[col]);
            for (i64 col = 0; col < cols; ++col) {
                if (ky[col] != ky[col]) continue;
                int corners = 0;
                rungs.corners(first + col, places[col], [&](i32 slot, i32 node, float weight) {
                    offsets[corners] = slot * slot_stride + node * levels, weights[corners++] = weight;
                });
                const float* node_weights = across + col * line_nodes;
                for (i64 part = 0; part < contributions; ++part)
                    for (i64 level = 0; level < levels; level += 16) {
                        const float* line = lines + part * kept * slot_stride + row * line_stride + level;
                        float* curve = curves + ((part * branches + branch) * cells + first + col) * levels + level;
                        if (corners == 1) {
                            const float* rates = line + offsets[0];
#pragma omp simd
                            for (int k = 0; k < 16; ++k) curve[k] += along_line(rates + k, node_stride, node_weights);
                            continue;
                        }
                        alignas(64) float root[16] = {};
                        for (int corner = 0; corner < corners; ++corner) {
                            const float *rates = line + offsets[corner], weight = weights[corner];
#pragma omp simd
                            for (int k = 0; k < 16; ++k) root[k] += weight * root_of(along_line(rates + k, node_stride, node_weights));
                        }
#pragma omp simd
                        for (int k = 0; k < 16; ++k) curve[k] += rate_of(root[k]);
                    }
            }
        }
}

// For up to four targets, a byte each: at how many of its first `levels`, under 256, a curve is at least the target.
// The curve is read in whole vectors.
RH_INLINE u32 levels_reached(const float* curve, i64 levels, const float* targets, i64 count) {
    WordLanes sums = {}, lane;
    RH_UNROLL
    for (int i = 0; i < lanes; ++i) lane[i] = i;
    for (i64 k = 0; k < levels; k += lanes) {
        const FloatLanes rates = lane < u32(levels - k) ? load_lanes<FloatLanes>(curve + k) : FloatLanes{};
        RH_UNROLL
        for (int t = 0; t < 4; ++t) sums = rates >= targets[min<i64>(t, count - 1)] ? sums + (1u << 8 * t) : sums;
    }
    u32 total = 0;
#pragma omp simd reduction(+ : total)
    for (int i = 0; i < lanes; ++i) total += sums[i];
    return total;
}

// values [targets, n]: the level with each target rate, on curves whose first `levels` columns rise by `ln_step`.
RH_KERNEL invert(i64 n, i64 stride, i64 levels, float ln_first, float ln_step, const float* curves, i64 targets,
                 const float* target_rates, float* values) {
    constexpr i64 chunk = 64;
    u32 counts[chunk];
    for (i64 start = 0; start < n; start += chunk)
        for (i64 t = 0; t < targets; ++t) {
            const i64 size = min(n - start, chunk);
            for (i64 i = 0; i < size && t % 4 == 0; ++i)
                counts[i] = levels_reached(curves + (start + i) * stride, levels, target_rates + t, targets - t);
            alignas(64) float near[5][chunk] = {}, value[chunk];
            for (i64 i = 0; i < size; ++i) {
                const Bracket b = Bracket::of(curves + (start + i) * stride, levels, counts[i] >> 8 * (t % 4) & 255);
                near[0][i] = b.before, near[1][i] = b.above, near[2][i] = b.below, near[3][i] = b.after, near[4][i] = b.step;
            }
            const float target = target_rates[t];
            RH_INDEPENDENT
            for (i64 i = 0; i < chunk; ++i)
                value[i] = Bracket{near[0][i], near[1][i], near[2][i], near[3][i], near[4][i]}.level(target, ln_first, ln_step);
            __builtin_memcpy(values + t * n + start, value, size * sizeof(float));
        }
}

}  // namespace

RH_MODULE(module) {
    bind(module, "multiply", multiply);
    bind(module, "look_up", look_up);
    bind(module, "invert", invert);
}
