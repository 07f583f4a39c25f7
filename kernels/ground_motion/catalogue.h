// Every ground-motion formula, by number. Python learns the numbers from `describe`.
#pragma once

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

namespace rh::ground_motion {

template <class M> struct Formula { using Model = M; };

template <class Action> RH_INLINE void with_formula(i64 formula, Action action) {
    switch (formula) {
        case 0: return action(Formula<AS08>{});
        case 1: return action(Formula<BA08>{});
        case 2: return action(Formula<CB08>{});
        case 3: return action(Formula<CY08>{});
        case 4: return action(Formula<BSSA14>{});
        case 5: return action(Formula<BCHYDRO16>{});
        case 6: return action(Formula<SADIGH97>{});
        case 7: return action(Formula<TBA03>{});
        case 8: return action(Formula<FPS12>{});
        case 9: return action(Formula<CB19>{});
        case 10: return action(Formula<RATHJE04>{});
        case 11: return action(Formula<AS96>{});
        case 12: return action(Formula<AFSHARI16>{});
    }
}

}  // namespace rh::ground_motion
