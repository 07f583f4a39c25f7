#include "cuda/launch.cuh"
#include "sliding/analysis.h"

using namespace rh;

// One thread a block. Neighbours share a record, so a warp reads each sample once and its stores coalesce.
template <template <class> class Kind> __device__ __forceinline__ void analyse(const Analyses& all) {
    constexpr int polarities = polarities_of<Kind<float>>;
    for (i64 i = first_item(); i < all.records * polarities * all.slopes; i += item_stride()) {
        const i64 row = i / all.slopes;
        Group<Kind, float, 1>(all, row / polarities, row % polarities, i - row * all.slopes).run();
    }
}

RH_KERNEL rigid(RH_ANALYSES_PARAMETERS) { analyse<RigidBlock>(RH_ANALYSES); }
RH_KERNEL extended(RH_ANALYSES_PARAMETERS) { analyse<InclinedBlock>(RH_ANALYSES); }
RH_KERNEL decoupled(RH_ANALYSES_PARAMETERS) { analyse<DecoupledBlock>(RH_ANALYSES); }
RH_KERNEL coupled(RH_ANALYSES_PARAMETERS) { analyse<CoupledBlock>(RH_ANALYSES); }
RH_KERNEL stuck_response(RH_ANALYSES_PARAMETERS) { analyse<StuckMass>(RH_ANALYSES); }
RH_KERNEL spectra(RH_ANALYSES_PARAMETERS) { analyse<Oscillator>(RH_ANALYSES); }
