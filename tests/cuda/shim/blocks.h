#pragma once

#include "cuda.h"

#pragma GCC visibility push(default)
// The parameters as the compiler sees them, or null where there is no such kernel.
extern "C" const char* shim_types(const char* name);
// Null, or what went wrong.
extern "C" const char* shim_launch(const char* name, unsigned blocks, unsigned threads, int reverse, void** arguments);
#pragma GCC visibility pop
