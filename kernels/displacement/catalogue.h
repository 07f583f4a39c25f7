// Every displacement formula. To add one, include its header and name its struct in RH_FORMULAS.
#pragma once

#include "common/formula_number.h"
#include "displacement/bray.h"
#include "displacement/cho_rathje.h"
#include "displacement/du_wang.h"
#include "displacement/fitted.h"
#include "displacement/log_linear.h"
#include "displacement/record_suite.h"
#include "displacement/saygili_rathje.h"
#include "displacement/wang_du.h"

#define RH_FORMULAS(EACH)  \
    EACH(BrayMacedo)       \
    EACH(BrayRathje)       \
    EACH(BrayTravasarou)   \
    EACH(ChoRathjePga)     \
    EACH(ChoRathjePgv)     \
    EACH(DuWang)           \
    EACH(LogLinear)        \
    EACH(OneStep)          \
    EACH(Quadratic)        \
    EACH(RathjeAntonakos)  \
    EACH(RatioPowers)      \
    EACH(RecordsByPeriod)  \
    EACH(RecordsOnePeriod) \
    EACH(SaygiliRathje)    \
    EACH(Simplified)       \
    EACH(WangDuPgaSa)      \
    EACH(WangDuSaIa)

namespace rh {

// The first parameter is a sigma that replaces the formula's own, or negative. The rest are the formula's.
template <class Formula> RH_INLINE Prediction predict_with(const Case& c, const float* parameters) {
    const Prediction d = Formula::predict(c, parameters + 1);
    return {d.ln_median_cm, pick(parameters[0] < 0.0f, d.sigma_ln, parameters[0]), d.probit, d.between_event_share};
}

RH_INLINE Prediction no_prediction() { return {not_a_number(), not_a_number(), not_a_number(), not_a_number()}; }

RH_INLINE Prediction predict(i64 formula, const Case& c, const float* parameters) {
    switch (formula) {
#define RH_CASE(Formula) \
    case formula_number(#Formula): return predict_with<Formula>(c, parameters);
        RH_FORMULAS(RH_CASE)
#undef RH_CASE
    }
    return no_prediction();
}

RH_INLINE void store_response(i64 formula, const Case& c, float* responses, i64 stride) {
    Response response{not_a_number(), not_a_number()};
    switch (formula) {
        case formula_number("BrayRathje"): response = BrayRathje::respond(c); break;
        case formula_number("RathjeAntonakos"): response = RathjeAntonakos::respond(c); break;
    }
    responses[0] = response.kmax_g, responses[stride] = response.companion;
}

}  // namespace rh
