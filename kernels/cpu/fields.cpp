#include <map>

#include "cpu/support/bind.h"
#include "cpu/support/fft.h"
#include "fields/spectrum.h"
#include "fields/conditioning.h"

using namespace rh;

// The GPU's two steps, kept as the plain statement of what `draw` computes.
RH_KERNEL spectrum(i64 seed, i64 stream, i64 first, i64 step, i64 pairs, i64 torus_rows, i64 torus_cols,
                   const float* amplitude, float* values) {
    for (i64 i = 0; i < pairs * torus_rows / 4 * torus_cols; ++i)
        fill_spectrum(i, seed, stream, first, step, torus_rows, torus_cols, amplitude, values);
}

RH_KERNEL crop(i64 pairs, i64 torus_rows, i64 torus_cols, i64 rows, i64 cols, const float* torus, float* fields) {
    for (i64 i = 0; i < pairs * rows * cols; ++i) crop_pair(i, torus_rows, torus_cols, rows, cols, torus, fields);
}

// Per thread and kept between calls: fresh pages would cost more than the transform.
struct Workspace {
    std::map<i64, LaneFft> plans;
    std::vector<ComplexLanes> strip, spare, halfway;

    const LaneFft& plan(i64 length) { return plans.try_emplace(length, length).first->second; }
};

RH_INLINE void store_normal_pair(u32 word, float sigma, float& re, float& im) {
    const Complex value = normal_pair(word, sigma);
    re = value.re, im = value.im;
}

// The spectrum of `lanes` columns. `amplitude` is this strip's, [torus_rows, lanes].
static void fill_strip(i64 seed, u32 stream, u32 pair, i64 first_col, i64 torus_rows, i64 torus_cols,
                       const float* __restrict amplitude, ComplexLanes* strip) {
    alignas(64) u32 cells[word_chunk] = {}, words[4][word_chunk];
    for (i64 start = 0; start < torus_rows / 4; start += word_chunk / lanes) {
        const i64 groups = min<i64>(torus_rows / 4 - start, word_chunk / lanes);
        for (i64 group = 0; group < groups; ++group) {
#pragma omp simd
            for (int lane = 0; lane < lanes; ++lane)
                cells[group * lanes + lane] = noise_cell(start + group, first_col + lane, torus_cols);
        }
        fill_words(seed, stream, pair, groups * lanes, cells, words);
        for (i64 group = 0; group < groups; ++group) {
            const float* sigma = amplitude + 4 * (start + group) * lanes;
            float* out = reinterpret_cast<float*>(strip + 4 * (start + group));
#pragma omp simd
            for (int lane = 0; lane < lanes; ++lane) {
                RH_UNROLL
                for (int k = 0; k < 4; ++k)
                    store_normal_pair(words[k][group * lanes + lane], sigma[k * lanes + lane], out[2 * k * lanes + lane],
                                      out[(2 * k + 1) * lanes + lane]);
            }
        }
    }
}

// The first `count` of these vectors, transposed; the rest of each square is zero.
RH_INLINE void transposed(const ComplexLanes* from, i64 count, FloatLanes ComplexLanes::*part, FloatLanes (&square)[lanes]) {
    RH_UNROLL
    for (int k = 0; k < lanes; ++k) square[k] = k < count ? from[k].*part : FloatLanes{};
    transpose(square);
}

static void store_band(const ComplexLanes* band, FloatLanes ComplexLanes::*part, i64 rows, i64 cols, float* field) {
    for (i64 col = 0; col < cols; col += lanes) {
        FloatLanes square[lanes];
        transposed(band + col, cols - col, part, square);
        for (i64 row = 0; row < rows; ++row) {
            if (col + lanes <= cols) store_lanes(square[row], field + row * cols + col);
            else __builtin_memcpy(field + row * cols + col, &square[row], (cols - col) * sizeof(float));
        }
    }
}

// `spectrum`, a two-dimensional FFT and `crop` in one. `amplitude` is in strips: [torus_cols / lanes, torus_rows, lanes].
// Rows beyond the lattice are dropped after the first pass, so the second never transforms them.
RH_KERNEL draw(i64 seed, i64 stream, i64 first, i64 step, i64 pairs, i64 torus_rows, i64 torus_cols, i64 rows, i64 cols,
               const float* amplitude, float* fields) {
    static thread_local Workspace workspace;
    Workspace& work = workspace;
    const i64 bands = (rows + lanes - 1) / lanes;
    const auto grow = [](std::vector<ComplexLanes>& buffer, i64 size) { buffer.resize(max<i64>(buffer.size(), size)); };
    // One extra vector a band keeps the bands from sharing cache sets.
    const i64 band_stride = torus_cols + 1;
    grow(work.strip, torus_rows), grow(work.spare, max(torus_rows, torus_cols)), grow(work.halfway, bands * band_stride);
    const LaneFft &down = work.plan(torus_rows), &across = work.plan(torus_cols);

    for (i64 pair = 0; pair < pairs; ++pair) {
        for (i64 col = 0; col < torus_cols; col += lanes) {
            fill_strip(seed, u32(stream), u32(first + pair * step), col, torus_rows, torus_cols, amplitude + col * torus_rows,
                       work.strip.data());
            const ComplexLanes* strip = down(work.strip.data(), work.spare.data());
            for (i64 band = 0; band < bands; ++band)
                for (auto part : {&ComplexLanes::re, &ComplexLanes::im}) {
                    FloatLanes square[lanes];
                    transposed(strip + band * lanes, rows - band * lanes, part, square);
                    RH_UNROLL
                    for (int k = 0; k < lanes; ++k) work.halfway[band * band_stride + col + k].*part = square[k];
                }
        }
        for (i64 band = 0; band < bands; ++band) {
            const ComplexLanes* done = across(work.halfway.data() + band * band_stride, work.spare.data());
            float* field = fields + (2 * pair * rows + band * lanes) * cols;
            const i64 band_rows = min<i64>(rows - band * lanes, lanes);
            store_band(done, &ComplexLanes::re, band_rows, cols, field);
            store_band(done, &ComplexLanes::im, band_rows, cols, field + rows * cols);
        }
    }
}

RH_KERNEL mean_gap(i64 count, i64 rows, i64 nodes, i64 sampled, const i32* at, const float* weights, const float* fields, float* gaps) {
    for (i64 row = 0; row < rows; ++row) gaps[row] -= weighted_mean(row, count, rows, nodes, sampled, at, weights, fields);
}

RH_KERNEL condition(i64 count, i64 rows, i64 nodes, const float* shapes, const float* gaps, float* fields) {
    for (i64 map = 0; map < count * rows; ++map) {
        const float *shape = shapes + map / rows * nodes, gap = gaps[map % rows];
        float* values = fields + map * nodes;
#pragma omp simd
        for (i64 node = 0; node < nodes; ++node) values[node] = conditioned(values[node], shape[node], gap);
    }
}

RH_KERNEL strip_width(i64* width) { *width = lanes; }

RH_MODULE(module) {
    bind(module, "spectrum", spectrum);
    bind(module, "crop", crop);
    bind(module, "draw", draw);
    bind(module, "mean_gap", mean_gap);
    bind(module, "condition", condition);
    bind(module, "strip_width", strip_width);
}
