// From one model's formula to arrays: site terms, periods between table rows, and weighted sums of models.
//
// A table's first row is PGA, where the formula needs one, and its SA rows follow in order of period. A period is a row
// and the fraction of the way, in ln T, to the next row. Site terms are [sides, site_size, sites]: side 0 for a site's
// own row, and side 1 for the next, or its own again if its fraction is 0.
#pragma once

#include "ground_motion/catalogue.h"

namespace rh::ground_motion {

template <class M> constexpr int site_size = sizeof(typename M::Site) / sizeof(float);

template <class M> RH_INLINE const typename M::Row* row_of(const float* table, i64 row) {
    return reinterpret_cast<const typename M::Row*>(table) + row;
}

// `text` is zeroed, and takes the number of site terms and then the characters of the signature.
RH_INLINE void store_description(i64 formula, i64 capacity, i32* text) {
    with_formula(formula, [&](auto chosen) {
        using M = typename decltype(chosen)::Model;
        text[0] = site_size<M>;
        const char* signature = M::signature();
        for (i64 i = 0; signature[i] && i + 1 < capacity; ++i) text[i + 1] = signature[i];
    });
}

template <class M> RH_INLINE typename M::Site load_site(const float* terms, i64 stride) {
    if constexpr (site_size<M> == 1) return {terms[0]};
    else if constexpr (site_size<M> == 2) return {terms[0], terms[stride]};
    else if constexpr (site_size<M> == 3) return {terms[0], terms[stride], terms[2 * stride]};
    else if constexpr (site_size<M> == 4) return {terms[0], terms[stride], terms[2 * stride], terms[3 * stride]};
    else {
        static_assert(site_size<M> == 5, "add a line for this number of site terms");
        return {terms[0], terms[stride], terms[2 * stride], terms[3 * stride], terms[4 * stride]};
    }
}

// Ground-motion models know nothing of ground above sea level: a rupture that reaches there breaks the surface.
RH_INLINE Rupture load_source(const float* parameters, i64 row) {
    Rupture rupture = load_rupture(parameters, row);
    rupture.top_depth_km = positive_part(rupture.top_depth_km);
    return rupture;
}

template <class M> RH_INLINE Distances load_distances(const float* d, i64 stride) {
    return {M::distances & uses_rrup ? d[rrup * stride] : 0.0f, M::distances & uses_rjb ? d[rjb * stride] : 0.0f,
            M::distances & uses_rx ? d[rx * stride] : 0.0f, M::distances & uses_rhyp ? d[rhyp * stride] : 0.0f};
}

// `soil` points into an array [4, soil_stride]. A site without a Vs30 or a period has NaN for every term.
template <class M> RH_INLINE void store_site(const typename M::Row& row, const typename M::Row& pga, float fraction,
                                             const float* soil, i64 soil_stride, float* terms, i64 stride) {
    const typename M::Site site = M::site(row, pga, {soil[0], soil[soil_stride], soil[2 * soil_stride], soil[3 * soil_stride]});
    const bool usable = (soil[0] > 0.0f) & known(fraction);
    RH_UNROLL
    for (int k = 0; k < site_size<M>; ++k) terms[k * stride] = usable ? reinterpret_cast<const float*>(&site)[k] : not_a_number();
}

// Nodata in any input makes all three moments NaN; the formulas' own logarithms do not check for it.
template <class M> RH_INLINE Moments evaluate(const M& model, const M& pga, const typename M::Site& site, const Distances& d) {
    const Moments m = model.at(pga, site, d);
    const float zero_or_nan = 0.0f * (m.ln_median + (M::distances & uses_rrup ? d.rrup : d.rjb));
    return {m.ln_median + zero_or_nan, m.tau + zero_or_nan, m.phi + zero_or_nan};
}

RH_INLINE float between_rows(float below, float above, float fraction) {
    return fraction > 0.0f ? below + fraction * (above - below) : below;
}

// One model's part in a weighted mean of several. `weights` holds those of one rupture.
struct Share {
    float weight;
    bool first;  // no earlier model has written this rupture's moments
};

RH_INLINE Share load_share(const float* weights, i64 slot) {
    bool first = true;
    for (i64 earlier = 0; earlier < slot; ++earlier) first = first && weights[earlier] == 0.0f;
    return {weights[slot], first};
}

// Log medians are averaged, and so are variances.
RH_INLINE float add_median(float so_far, float value, float weight) { return so_far + weight * value; }
RH_INLINE float add_sigma(float so_far, float value, float weight) { return rh::sqrt(so_far * so_far + weight * (value * value)); }

// One rupture at one site, with nothing shared. `distances` and `terms` point at their first values.
template <class M> RH_INLINE Moments evaluate_pair(const float* table, i64 row, float fraction, const Rupture& rupture,
                                                   const float* distances, i64 pairs, const float* terms, i64 sites) {
    const M pga(row_of<M>(table, 0), rupture);
    Moments m{};
    for (int side = 0; side <= (fraction > 0.0f); ++side) {
        const Moments next = evaluate(M(row_of<M>(table, row + side), rupture), pga,
                                      load_site<M>(terms + side * site_size<M> * sites, sites), load_distances<M>(distances, pairs));
        if (side == 0) m = next;
        else m = {between_rows(m.ln_median, next.ln_median, fraction), between_rows(m.tau, next.tau, fraction),
                  between_rows(m.phi, next.phi, fraction)};
    }
    return m;
}

// Scenario i pairs rupture i with site i. `distances` is [4, n] and `out` is [3, n].
template <class M> RH_INLINE void store_scenario(i64 i, i64 n, const float* table, const i32* rows, const float* fractions,
                                                 const float* ruptures, const float* distances, const float* terms, float* out) {
    const Moments m = evaluate_pair<M>(table, rows[i], fractions[i], load_source(ruptures, i), distances + i, n, terms + i, n);
    out[i] = m.ln_median, out[n + i] = m.tau, out[2 * n + i] = m.phi;
}

}  // namespace rh::ground_motion
