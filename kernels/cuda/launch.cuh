// Every entry point runs in one-dimensional blocks of `block_size` threads, on a grid that may be smaller than its work.
#pragma once

#include "common/portable.h"

#define RH_KERNEL extern "C" __global__ __launch_bounds__(rh::block_size) void

namespace rh {

constexpr int block_size = 256;

__device__ inline i64 first_item() { return i64(blockIdx.x) * blockDim.x + threadIdx.x; }
__device__ inline i64 item_stride() { return i64(gridDim.x) * blockDim.x; }

}  // namespace rh
