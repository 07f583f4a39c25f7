// Explicit vectors, for the two jobs that compilers vectorise badly on their own: Philox and the FFT.
#pragma once

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include "common/random.h"

namespace rh {

#if defined(__AVX512F__)
constexpr int lanes = 16;
#elif defined(__AVX2__)
constexpr int lanes = 8;
#else
constexpr int lanes = 4;
#endif

typedef float FloatLanes __attribute__((vector_size(4 * lanes)));
typedef u32 WordLanes __attribute__((vector_size(4 * lanes)));

template <class Vector, class T> RH_INLINE Vector load_lanes(const T* source) {
    Vector v;
    __builtin_memcpy(&v, source, sizeof v);
    return v;
}

template <class Vector, class T> RH_INLINE void store_lanes(Vector v, T* target) { __builtin_memcpy(target, &v, sizeof v); }

// x86 multiplies only the even lanes, so each half of a group of four is spread out, multiplied and packed again.
#if defined(__SSE2__)
#if defined(__AVX512F__)
#define RH_X86(operation) _mm512_##operation
using X86Words = __m512i;
#elif defined(__AVX2__)
#define RH_X86(operation) _mm256_##operation
using X86Words = __m256i;
#else
#define RH_X86(operation) _mm_##operation
using X86Words = __m128i;
#endif
#endif

template <> struct Product<WordLanes> {
    static RH_INLINE void split(WordLanes x, u32 factor, WordLanes& high, WordLanes& low) {
#if defined(__SSE2__)
        const X86Words words = (X86Words)x, factors = (X86Words)(WordLanes{} + factor);
        const auto first = (FloatLanes)RH_X86(mul_epu32)(RH_X86(unpacklo_epi32)(words, words), factors);
        const auto second = (FloatLanes)RH_X86(mul_epu32)(RH_X86(unpackhi_epi32)(words, words), factors);
        high = (WordLanes)RH_X86(shuffle_ps)(first, second, 0xdd), low = (WordLanes)RH_X86(shuffle_ps)(first, second, 0x88);
#else
        typedef u64 WideLanes __attribute__((vector_size(8 * lanes)));
        const WideLanes product = __builtin_convertvector(x, WideLanes) * u64(factor);
        high = __builtin_convertvector(product >> 32, WordLanes), low = __builtin_convertvector(product, WordLanes);
#endif
    }
};

// Two vectors that advance together, so that one's multiplications run while the other's are waited for.
struct TwinWords {
    WordLanes first, second;
};
RH_INLINE TwinWords operator^(TwinWords x, TwinWords y) { return {x.first ^ y.first, x.second ^ y.second}; }
RH_INLINE TwinWords operator^(TwinWords x, u32 y) { return {x.first ^ y, x.second ^ y}; }
RH_INLINE TwinWords operator+(TwinWords x, u32 y) { return {x.first + y, x.second + y}; }

template <> struct Product<TwinWords> {
    static RH_INLINE void split(TwinWords x, u32 factor, TwinWords& high, TwinWords& low) {
        Product<WordLanes>::split(x.first, factor, high.first, low.first);
        Product<WordLanes>::split(x.second, factor, high.second, low.second);
    }
};

constexpr int word_chunk = 256;

// Four random words for each of n <= word_chunk cells. `cells` must be readable up to a multiple of 32.
inline void fill_words(i64 seed, u32 stream, u32 realization, i64 n, const u32* cells, u32 words[4][word_chunk]) {
    for (i64 i = 0; i < n; i += 2 * lanes) {
        const Words<TwinWords> out = random_words(seed, stream, realization, load_lanes<TwinWords>(cells + i));
        store_lanes(out.a, words[0] + i), store_lanes(out.b, words[1] + i);
        store_lanes(out.c, words[2] + i), store_lanes(out.d, words[3] + i);
    }
}

}  // namespace rh
