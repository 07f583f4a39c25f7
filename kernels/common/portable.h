// All that differs between NVRTC and a host compiler. No system header may be included: NVRTC has none.
#pragma once

#ifdef __CUDACC__
#define RH_INLINE __host__ __device__ __forceinline__
#define RH_UNROLL _Pragma("unroll")
#else
// A loop vectorises only if everything in it is inlined and unrolled.
#define RH_INLINE inline __attribute__((always_inline))
#define RH_UNROLL _Pragma("GCC unroll 32")
#endif

namespace rh {

using i32 = int;
using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

#ifdef __CUDA_ARCH__
RH_INLINE u32 bits_of(float x) { return __float_as_uint(x); }
RH_INLINE float float_of(u32 bits) { return __uint_as_float(bits); }
RH_INLINE float sqrt(float x) { return sqrtf(x); }
RH_INLINE double sqrt(double x) { return ::sqrt(x); }
#else
RH_INLINE u32 bits_of(float x) { return __builtin_bit_cast(u32, x); }
RH_INLINE float float_of(u32 bits) { return __builtin_bit_cast(float, bits); }
RH_INLINE float sqrt(float x) { return __builtin_sqrtf(x); }
RH_INLINE double sqrt(double x) { return __builtin_sqrt(x); }
#endif

}  // namespace rh
