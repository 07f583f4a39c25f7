// Every ground-motion formula. To add one, include its header and name its struct in RH_GROUND_MOTION_FORMULAS.
#pragma once

#include "common/formula_number.h"
#include "ground_motion/afshari16.h"
#include "ground_motion/as08.h"
#include "ground_motion/as96.h"
#include "ground_motion/ba08.h"
#include "ground_motion/bchydro16.h"
#include "ground_motion/bssa14.h"
#include "ground_motion/cb08.h"
#include "ground_motion/cb19.h"
#include "ground_motion/cy08.h"
#include "ground_motion/fps12.h"
#include "ground_motion/rathje04.h"
#include "ground_motion/sadigh97.h"
#include "ground_motion/tba03.h"

#define RH_GROUND_MOTION_FORMULAS(EACH) \
    EACH(AFSHARI16)                     \
    EACH(AS08)                          \
    EACH(AS96)                          \
    EACH(BA08)                          \
    EACH(BCHYDRO16)                     \
    EACH(BSSA14)                        \
    EACH(CB08)                          \
    EACH(CB19)                          \
    EACH(CY08)                          \
    EACH(FPS12)                         \
    EACH(RATHJE04)                      \
    EACH(SADIGH97)                      \
    EACH(TBA03)

namespace rh::ground_motion {

template <class M> struct Formula { using Model = M; };

template <class Action> RH_INLINE void with_formula(i64 formula, Action action) {
    switch (formula) {
#define RH_CASE(Model) \
    case formula_number(#Model): return action(Formula<Model>{});
        RH_GROUND_MOTION_FORMULAS(RH_CASE)
#undef RH_CASE
    }
}

}  // namespace rh::ground_motion
