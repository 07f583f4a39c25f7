// What Python must know before it loads a kernel. This module runs on any processor.
#include <nanobind/nanobind.h>

#include "instruction_sets.h"

NB_MODULE(processor, module) {
    module.attr("KERNELS_DIGEST") = RH_KERNELS_DIGEST;
    module.def("instruction_sets", [] {
        nanobind::list sets;
        for (const char* name : supported_instruction_sets()) sets.append(name);
        return sets;
    });
}
