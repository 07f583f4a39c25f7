// Merges one run of ruptures at 16 sites, which are the lanes of the vectors.
#pragma once

#include "cpu/support/independent.h"
#include "integration/components.h"

namespace rh {

constexpr int site_group = 16;

template <int measures> struct MergedGroup {
    static constexpr int size = component_size(measures + 1);
    using Fields = float[size][site_group];

    // Writes the first `used` of `sums`, for each lane, and returns the most that any lane uses.
    static i32 merge(const Pairs pairs, i64 first, i64 end, float per_band, i64 site, Fields* __restrict sums, i32* __restrict used) {
        alignas(64) float strongest[site_group], weakest[site_group];
        for (int i = 0; i < site_group; ++i) strongest[i] = -infinity(), weakest[i] = infinity();
        for (i64 r = first; r < end; ++r) {
#pragma omp simd
            for (int i = 0; i < site_group; ++i) {
                const float ln_median = pairs.leading(r, site + i);
                const bool felt = pairs.is_felt(r, site + i);
                strongest[i] = max(strongest[i], felt ? ln_median : -infinity());
                weakest[i] = min(weakest[i], felt ? ln_median : infinity());
            }
        }
        i32 most = 0;
        for (int i = 0; i < site_group; ++i) most = max(most, used[i] = 1 + pairs.slot_of(weakest[i], strongest[i], per_band));
        __builtin_memset(sums, 0, most * sizeof(Fields));
        for (i64 r = first; r < end; ++r) add(pairs, r, first, site, strongest, per_band, sums);
        for (i32 slot = 0; slot < most; ++slot) {
#pragma omp simd
            for (int i = 0; i < site_group; ++i) pairs.finish<measures>(first, site + i, sums[slot][0] + i, site_group);
            for (int field = 1; field < size; ++field)
                for (int i = 0; i < site_group; ++i) sums[slot][field][i] = slot < used[i] ? sums[slot][field][i] : 0.0f;
        }
        return most;
    }

  private:
    static RH_INLINE void add(const Pairs& pairs, i64 r, i64 first, i64 site, const float* strongest, float per_band,
                              Fields* __restrict sums) {
        alignas(64) Fields terms;
        alignas(64) i32 slot[site_group];
        i32 low = 1 << 30, high = -1;
        RH_INDEPENDENT
        for (int i = 0; i < site_group; ++i) {
            pairs.store_terms<measures>(r, first, site + i, terms[0] + i, site_group);
            const i32 own = pairs.slot_of(pairs.leading(r, site + i), strongest[i], per_band);
            const bool felt = pairs.is_felt(r, site + i);
            slot[i] = felt ? own : -1;
            low = min(low, felt ? own : 1 << 30), high = max(high, slot[i]);
        }
        // Neighbours mostly share a few slots, and a masked vector for each then beats lane by lane. The sums are the same.
        if (high - low < 10) {
            for (i32 shared = low; shared <= high; ++shared) {
                RH_UNROLL
                for (int field = 0; field < size; ++field) {
#pragma omp simd
                    for (int i = 0; i < site_group; ++i) {
                        const float term = terms[field][i];
                        sums[shared][field][i] += slot[i] == shared ? term : 0.0f;
                    }
                }
            }
            return;
        }
        for (int i = 0; i < site_group; ++i)
            for (int field = 0; field < size && slot[i] >= 0; ++field) sums[slot[i]][field][i] += terms[field][i];
    }
};

}  // namespace rh
