// The curves of a suite of records. A member's levels are solved once for all the components of a slope.
#pragma once

#include <algorithm>
#include <vector>

#include "common/truncation.h"
#include "integration/components.h"
#include "integration/suite_levels.h"

namespace rh {

class SuiteCurves {
  public:
    SuiteCurves(const float* parameters, i64 thresholds, Truncation cut)
        : suite_(parameters), thresholds_(thresholds), cut_(cut), chances_(suite_.members), solved_(suite_.members),
          ln_pga_(suite_.members * thresholds), target_(thresholds), sum_(thresholds), node_(thresholds) {}

    // A component's variables are ln PGA, ln distance and magnitude; a suite that is used whole reads only the first.
    void set_site(const std::vector<Component>& components) {
        shares_.clear(), ends_.clear();
        for (const Component& c : components) {
            const Between row = suite_.magnitudes(c.mean[2]), col = suite_.distances(c.mean[1]);
            const std::size_t first = shares_.size();
            for (i32 number = 0; number < 4 * suite_.listed; ++number) {
                float chance;
                const i32 member = suite_.outcome(row, col, number, chance);
                if (chance > 0.0f && chances_[member] == 0.0f) shares_.push_back({member, 0.0f});
                chances_[member] += chance;
            }
            for (std::size_t k = first; k < shares_.size(); ++k) std::swap(shares_[k].chance, chances_[shares_[k].member]);
            ends_.push_back(shares_.size());
        }
    }

    void add(const std::vector<Component>& components, float ky_g, float period_s, const float* ln_thresholds, float* curve) {
        if (ky_g != ky_g_ || period_s != period_s_ || ln_thresholds != ln_thresholds_) {
            ky_g_ = ky_g, period_s_ = period_s, ln_thresholds_ = ln_thresholds, period_ = suite_.between_periods(period_s);
            std::fill(solved_.begin(), solved_.end(), 0);
            for (i64 k = 0; k < thresholds_; ++k) target_[k] = SuiteLevel::target(ln_thresholds[k], rh::log(ky_g));
        }
        const Truncation cut = cut_;
        const i64 n = thresholds_;
        float* sum = sum_.data();
        for (std::size_t index = 0, next = 0; index < components.size(); ++index) {
            const Component& c = components[index];
            const float mean = c.mean[0], per_sigma = 1.0f / max(c.sigma[0], 1e-7f);
            std::fill_n(sum, n, 0.0f);
            for (; next < ends_[index]; ++next) {
                const float *level = ln_pga(shares_[next].member), chance = shares_[next].chance;
#pragma omp simd
                for (i64 k = 0; k < n; ++k) sum[k] += chance * cut.tail((level[k] - mean) * per_sigma);
            }
            for (i64 k = 0; k < n; ++k) curve[k] += c.rate * sum[k];
        }
    }

  private:
    struct Share {
        i32 member;
        float chance;
    };

    const float* ln_pga(i32 member) {
        float* level = ln_pga_.data() + member * thresholds_;
        if (solved_[member]) return level;
        solved_[member] = 1;
        const SuiteLevel inverse{suite_, member, period_};
        const float *target = target_.data(), ln_ky = rh::log(ky_g_);
        const i64 n = thresholds_;
        i32* node = node_.data();
        std::fill_n(node, n, 0);
        for (i32 left = suite_.nodes; left > 1; left -= left / 2) {
#pragma omp simd
            for (i64 k = 0; k < n; ++k) node[k] = inverse.narrow(node[k], left, target[k]);
        }
#pragma omp simd
        for (i64 k = 0; k < n; ++k) level[k] = inverse.ln_pga(node[k], target[k], ln_ky);
        return level;
    }

    const Suite suite_;
    const i64 thresholds_;
    const Truncation cut_;
    std::vector<float> chances_;
    std::vector<char> solved_;
    std::vector<float> ln_pga_, target_, sum_;
    std::vector<i32> node_;
    std::vector<Share> shares_;
    std::vector<std::size_t> ends_;
    float ky_g_ = 0.0f, period_s_ = 0.0f;
    const float* ln_thresholds_ = nullptr;
    Between period_{};
};

}  // namespace rh
