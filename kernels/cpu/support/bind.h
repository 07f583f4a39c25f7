// Exposes a CPU loop to Python with the arguments of its CUDA twin. A pointer takes a C-contiguous array of
// exactly its type and is never a converted copy; the GIL is released while the loop runs.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <cstdint>
#include <type_traits>

#include "common/portable.h"

// Marks a loop that Python launches. Python reads its parameters' names from the source (backends/sources.py).
#define RH_KERNEL static void

namespace rh {

template <class T> struct Argument {
    using Python = T;
    static T get(T value) { return value; }
};

template <class T> struct Argument<T*> {
    using Python = nanobind::ndarray<T, nanobind::c_contig, nanobind::device::cpu>;
    static T* get(const Python& array) { return array.data(); }
};

template <class T> auto argument_rule() {
    if constexpr (std::is_pointer_v<T>) return nanobind::arg().noconvert();
    else return nanobind::arg();
}

template <class... T> void bind(nanobind::module_& module, const char* name, void (*loop)(T...)) {
    module.def(
        name,
        [loop](typename Argument<T>::Python... arguments) {
            nanobind::gil_scoped_release unlocked;
            loop(Argument<T>::get(arguments)...);
        },
        argument_rule<T>()...);
}

}  // namespace rh

#define RH_EXPANDED_MODULE(name, module) NB_MODULE(name, module)
#define RH_MODULE(module) RH_EXPANDED_MODULE(RH_MODULE_NAME, module)
