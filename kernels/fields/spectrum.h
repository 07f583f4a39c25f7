// The random spectrum of two independent fields: its transform's real part is one, its imaginary part the other.
//
// One Philox call serves the same column of four neighbouring rows of the torus. Pairs of fields are numbered `first`,
// `first + step` and so on.
#pragma once

#include "common/random.h"

namespace rh {

RH_INLINE u32 noise_cell(i64 row_group, i64 col, i64 torus_cols) { return u32(row_group * torus_cols + col); }

// spectrum: complex [pairs, torus_rows, torus_cols]. An item is one Philox call.
RH_INLINE void fill_spectrum(i64 item, i64 seed, i64 stream, i64 first, i64 step, i64 torus_rows, i64 torus_cols,
                             const float* amplitude, float* spectrum) {
    const i64 calls = torus_rows / 4 * torus_cols, pair = item / calls;
    const i64 row_group = item % calls / torus_cols, col = item % torus_cols;
    const Words<u32> noise = random_words(seed, u32(stream), u32(first + pair * step), noise_cell(row_group, col, torus_cols));
    const u32 words[4] = {noise.a, noise.b, noise.c, noise.d};
    Complex* out = reinterpret_cast<Complex*>(spectrum) + pair * 4 * calls;
    RH_UNROLL
    for (int k = 0; k < 4; ++k) {
        const i64 at = (4 * row_group + k) * torus_cols + col;
        out[at] = normal_pair(words[k], amplitude[at]);
    }
}

// fields: [2 * pairs, rows, cols]. An item is one node of one pair.
RH_INLINE void crop_pair(i64 item, i64 torus_rows, i64 torus_cols, i64 rows, i64 cols, const float* torus, float* fields) {
    const i64 nodes = rows * cols, pair = item / nodes, node = item % nodes;
    const Complex value = reinterpret_cast<const Complex*>(torus)[(pair * torus_rows + node / cols) * torus_cols + node % cols];
    fields[2 * pair * nodes + node] = value.re, fields[(2 * pair + 1) * nodes + node] = value.im;
}

}  // namespace rh
