#include "cuda/launch.cuh"
#include "integration/inversion.h"
#include "integration/look_up.h"

using namespace rh;

// One thread a column of four rows. Neighbours share the left factors, and their reads of the right ones coalesce.
RH_KERNEL multiply(i64 batches, i64 terms, i64 rows, i64 columns, const float* left, const float* right, i64 adds, float* out) {
    constexpr int height = 4;
    const i64 tiles = (rows + height - 1) / height;
    for (i64 item = first_item(); item < batches * tiles * columns; item += item_stride()) {
        const i64 column = item % columns, row = item / columns % tiles * height, batch = item / columns / tiles;
        float sum[height] = {};
        for (i64 k = 0; k < terms; ++k) {
            float factor[height];
            bool any = false;
            RH_UNROLL
            for (int i = 0; i < height; ++i) factor[i] = left[k * rows + min(row + i, rows - 1)], any |= factor[i] != 0.0f;
            if (!any) continue;
            const float value = right[(batch * terms + k) * columns + column];
            RH_UNROLL
            for (int i = 0; i < height; ++i) sum[i] += factor[i] * value;
        }
        RH_UNROLL
        for (int i = 0; i < height; ++i) {
            if (row + i >= rows) continue;
            float& target = out[(batch * rows + row + i) * columns + column];
            target = adds ? target + sum[i] : sum[i];
        }
    }
}

// One thread a level of one curve.
RH_KERNEL look_up(i64 rows, i64 cols, i64 first_cell, i64 block_cols, i64 cells, i64 contributions, i64 kept, const float* lines,
                  const float* across, i64 layers, const i32* lower, const float* parts, const i32* strides, const i32* slots,
                  i64 ky_nodes, const float* ladder_g, const i32* first_node, const float* stencils, i64 branches, const float* ky_g,
                  i64 levels, float* curves) {
    const KyLadder ladder{ky_nodes, ladder_g, first_node, stencils};
    const Rungs rungs{layers, cells, lower, parts, strides, slots};
    const i64 node_stride = ky_nodes * levels, line_stride = line_nodes * node_stride, slot_stride = rows * line_stride;
    for (i64 item = first_item(); item < branches * rows * cols * levels; item += item_stride()) {
        const i64 level = item % levels, col = item / levels % cols, row = item / levels / cols % rows;
        const i64 branch = item / levels / cols / rows, cell = first_cell + row * block_cols + col;
        const float ky = ky_g[branch * cells + cell];
        if (ky != ky) continue;
        const KyLadder::Place place = ladder.place(ky);
        for (i64 part = 0; part < contributions; ++part) {
            const float* line = lines + part * kept * slot_stride + row * line_stride + level;
            float rate = 0.0f, root = 0.0f;
            int corners = 0;
            rungs.corners(cell, place, [&](i32 slot, i32 node, float weight) {
                rate = along_line(line + slot * slot_stride + node * levels, node_stride, across + col * line_nodes);
                root += weight * root_of(rate), ++corners;
            });
            curves[((part * branches + branch) * cells + cell) * levels + level] += corners == 1 ? rate : rate_of(root);
        }
    }
}

RH_KERNEL invert(i64 n, i64 stride, i64 levels, float ln_first, float ln_step, const float* curves, i64 targets,
                 const float* target_rates, float* values) {
    for (i64 item = first_item(); item < targets * n; item += item_stride()) {
        const float *curve = curves + item % n * stride, target = target_rates[item / n];
        i64 reached = 0;
        for (i64 k = 0; k < levels; ++k) reached += curve[k] >= target;
        values[item] = Bracket::of(curve, levels, reached).level(target, ln_first, ln_step);
    }
}
