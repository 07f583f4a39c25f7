// Philox4x32-10 (Salmon, Moraes, Dror & Shaw 2011): a random number is a pure function of a key and a counter.
#pragma once

#include "common/math.h"

namespace rh {

template <class Word> struct Words {
    Word a, b, c, d;
};

// How to form a 64-bit product. The CPU loops add a version for whole vectors.
template <class Word> struct Product {
    static RH_INLINE void split(Word x, u32 factor, Word& high, Word& low) {
        const u64 product = u64(x) * factor;
        high = u32(product >> 32), low = u32(product);
    }
};

template <class Word> RH_INLINE Words<Word> philox(Words<Word> x, u32 key_0, u32 key_1) {
    RH_UNROLL
    for (int round = 0; round < 10; ++round) {
        Word high_a, low_a, high_c, low_c;
        Product<Word>::split(x.a, 0xD2511F53u, high_a, low_a);
        Product<Word>::split(x.c, 0xCD9E8D57u, high_c, low_c);
        x = {high_c ^ x.b ^ key_0, low_c, high_a ^ x.d ^ key_1, low_a};
        key_0 += 0x9E3779B9u, key_1 += 0xBB67AE85u;
    }
    return x;
}

// The job's seed is the key; the counter says what the numbers are for.
template <class Word> RH_INLINE Words<Word> random_words(i64 seed, u32 stream, u32 realization, Word cell) {
    const Word zero = cell ^ cell;
    return philox(Words<Word>{cell, zero + realization, zero + stream, zero}, u32(seed), u32(u64(seed) >> 32));
}

struct Complex {
    float re, im;
};

// Two independent normal deviates of standard deviation `sigma` (Box-Muller). 22 bits give the radius,
// which reaches 5.6 sigma, and 10 the angle, which leaves every moment below order 1,024 exact.
RH_INLINE Complex normal_pair(u32 word, float sigma) {
    const float level = (float(i32(word >> 10)) + 0.5f) * (1.0f / 4194304.0f);
    const float radius = sigma * rh::sqrt(-2.0f * log_of_positive(level));
    const float turns = (float(i32(word & 1023u)) - 511.5f) * (1.0f / 1024.0f);
    return {radius * cos_turns(turns), radius * sin_turns(turns)};
}

}  // namespace rh
