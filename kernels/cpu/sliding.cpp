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

template <template <class> class Kind, int ways> static void analyse(RH_ANALYSES_PARAMETERS) {
    using Blocks = Group<Kind, FloatLanes, ways>;
    [[maybe_unused]] const SubnormalsFlushed flushed;
    const Analyses all = RH_ANALYSES;
    for (i64 record = 0; record < records; ++record)
        for (i64 polarity = 0; polarity < polarities_of<Kind<float>>; ++polarity)
            for (i64 first = 0; first < slopes; first += Blocks::size) Blocks(all, record, polarity, first).run();
}

RH_MODULE(module) {
    bind(module, "rigid", analyse<RigidBlock, 4>);
    bind(module, "extended", analyse<InclinedBlock, 4>);
    bind(module, "decoupled", analyse<DecoupledBlock, 4>);
    bind(module, "coupled", analyse<CoupledBlock, 4>);
    bind(module, "stuck_response", analyse<StuckMass, 4>);
    bind(module, "spectra", analyse<Oscillator, 4>);
}
