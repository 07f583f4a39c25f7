#include "cpu/support/bind.h"
#include "cpu/support/lanes.h"
#include "sliding/analysis.h"

using namespace rh;

// Vibration that dies away on still ground ends in subnormal numbers, which some processors take 100 times longer over.
struct SubnormalsFlushed {
#if defined(__SSE2__)
    const unsigned before = _mm_getcsr();
    SubnormalsFlushed() { _mm_setcsr(before | _MM_FLUSH_ZERO_ON); }
    ~SubnormalsFlushed() { _mm_setcsr(before); }
#endif
};

template <template <class> class Kind> static void analyse(const Analyses all) {
    constexpr int vectors_at_once = 4;
    using Blocks = Group<Kind, FloatLanes, vectors_at_once>;
    [[maybe_unused]] const SubnormalsFlushed flushed;
    for (i64 record = 0; record < all.records; ++record)
        for (i64 polarity = 0; polarity < polarities_of<Kind<float>>; ++polarity)
            for (i64 first = 0; first < all.slopes; first += Blocks::size) Blocks(all, record, polarity, first).run();
}

RH_KERNEL rigid(RH_ANALYSES_PARAMETERS) { analyse<RigidBlock>(RH_ANALYSES); }
RH_KERNEL extended(RH_ANALYSES_PARAMETERS) { analyse<InclinedBlock>(RH_ANALYSES); }
RH_KERNEL decoupled(RH_ANALYSES_PARAMETERS) { analyse<DecoupledBlock>(RH_ANALYSES); }
RH_KERNEL coupled(RH_ANALYSES_PARAMETERS) { analyse<CoupledBlock>(RH_ANALYSES); }
RH_KERNEL stuck_response(RH_ANALYSES_PARAMETERS) { analyse<StuckMass>(RH_ANALYSES); }
RH_KERNEL spectra(RH_ANALYSES_PARAMETERS) { analyse<Oscillator>(RH_ANALYSES); }

RH_MODULE(module) {
    bind(module, "rigid", rigid);
    bind(module, "extended", extended);
    bind(module, "decoupled", decoupled);
    bind(module, "coupled", coupled);
    bind(module, "stuck_response", stuck_response);
    bind(module, "spectra", spectra);
}
