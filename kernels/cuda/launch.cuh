// Every entry point runs in one-dimensional blocks of `block_size` threads, on a grid that may be smaller than its work.
#pragma once

#include "common/portable.h"

// Asking for two blocks to a multiprocessor allows 128 registers; left alone, ptxas aims for 64 and spills.
#define RH_KERNEL extern "C" __global__ __launch_bounds__(rh::block_size, 2) void

namespace rh {

constexpr int block_size = 256;

__device__ inline i64 first_item() { return i64(blockIdx.x) * blockDim.x + threadIdx.x; }
__device__ inline i64 item_stride() { return i64(gridDim.x) * blockDim.x; }

}  // namespace rh
