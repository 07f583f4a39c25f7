// From curves at the nodes of a box to curves at its cells.
#pragma once

#include "common/math.h"

namespace rh {

constexpr int line_nodes = 8;

// Critical accelerations, and the cubic in their logarithm that serves the interval above each.
struct KyLadder {
    i64 count;
    const float* ky_g;      // [count], rising
    const i32* first;       // [count]: the lowest of the cubic's nodes
    const float* stencils;  // [count, 2, 4]: their logarithms, and the factors of their Lagrange polynomials

    struct Place {
        i32 first;
        float weights[4];
    };

    RH_INLINE Place place(float ky) const {
        i32 node = 0;
        for (i32 left = i32(count); left > 1; left -= left / 2) node += ky_g[node + left / 2] <= ky ? left / 2 : 0;
        if (ky <= ky_g[node] || node == count - 1) return {node, {1.0f, 0.0f, 0.0f, 0.0f}};
        const float *ln = stencils + 8 * node, *factor = ln + 4, x = log_of_positive(ky);
        // A cubic of fewer than four nodes has no factor for the rest.
        const float a = x - ln[0], b = x - ln[1], c = factor[2] != 0.0f ? x - ln[2] : 1.0f, d = factor[3] != 0.0f ? x - ln[3] : 1.0f;
        return {first[node], {factor[0] * b * c * d, factor[1] * a * c * d, factor[2] * a * b * d, factor[3] * a * b * c}};
    }
};

// Where cells lie on the ladders of the layers that vary. A ground is one rung of each ladder, numbered as in a C array.
struct Rungs {
    i64 layers, cells;
    const i32* lower;    // [cells]: the ground at or below the cell on every ladder
    const float* parts;  // [layers, cells]: how far the cell lies towards the next rung
    const i32* strides;  // [layers]
    const i32* slots;    // [grounds]: where the box keeps each

    // Calls visit(slot, ky node, weight) for each that has any weight.
    template <class Visit> RH_INLINE void corners(i64 cell, const KyLadder::Place& ky, Visit visit) const {
        for (i32 corner = 0; corner < 1 << layers; ++corner) {
            i32 ground = lower[cell];
            float weight = 1.0f;
            for (i32 layer = 0; layer < layers; ++layer) {
                const float part = parts[layer * cells + cell];
                const bool upper = corner >> layer & 1;
                weight *= upper ? part : 1.0f - part, ground += upper ? strides[layer] : 0;
            }
            RH_UNROLL
            for (int k = 0; k < 4; ++k)
                if (weight * ky.weights[k] != 0.0f) visit(slots[ground], ky.first + k, weight * ky.weights[k]);
        }
    }
};

// The polynomial through a line of nodes, which may dip below zero where the rates are next to nothing.
RH_INLINE float along_line(const float* rates, i64 stride, const float* weights) {
    float sum = 0.0f;
    RH_UNROLL
    for (int node = 0; node < line_nodes; ++node) sum += weights[node] * rates[node * stride];
    return max(sum, 0.0f);
}

// Between grounds, the fourth root of a rate is interpolated.
RH_INLINE float root_of(float rate) { return rh::sqrt(rh::sqrt(rate)); }
RH_INLINE float rate_of(float root) { return root > 1e-6f ? square(square(max(root, 1e-6f))) : 0.0f; }

}  // namespace rh
