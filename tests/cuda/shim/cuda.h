// As much of CUDA as the kernels use, for a host compiler. Like NVRTC, it offers them no system header.
#pragma once

namespace shim {

struct Index {
    unsigned x, y, z;
};

struct Entry {
    const char* name;
    const char* types;  // two letters a parameter: s(calar), r(ead) or w(rite), then NumPy's code for the type
    void (*call)(void** arguments);
};

extern const Entry entries[];  // ends with a null name
void wait_at_barrier(const char* file, int line);
void spoil_once_a_block(void* shared, unsigned long long bytes);

template <class T> constexpr char code = '?';
template <> inline constexpr char code<float> = 'f';
template <> inline constexpr char code<double> = 'd';
template <> inline constexpr char code<int> = 'i';
template <> inline constexpr char code<unsigned> = 'I';
template <> inline constexpr char code<long long> = 'q';
template <> inline constexpr char code<unsigned long long> = 'Q';

// Each argument comes as the address of its value, or of its array's first element.
template <class T> struct Argument {
    static constexpr char role = 's', type = code<T>;
    static T from(void* address) { return *static_cast<T*>(address); }
};
template <class T> struct Argument<T*> {
    static constexpr char role = 'w', type = code<T>;
    static T* from(void* address) { return static_cast<T*>(address); }
};
template <class T> struct Argument<const T*> : Argument<T*> {
    static constexpr char role = 'r';
};

template <auto kernel> struct Caller;
template <class... T, void (*kernel)(T...)> struct Caller<kernel> {
    static constexpr char types[sizeof...(T) + 1][2] = {{Argument<T>::role, Argument<T>::type}...};

    struct InOrder {  // braces evaluate their arguments from left to right
        InOrder(T... values) { kernel(values...); }
    };
    static void call(void** next) { InOrder{Argument<T>::from(*next++)...}; }
};

}  // namespace shim

extern shim::Index threadIdx, blockIdx, blockDim, gridDim;

#define SHIM_ENTRY(name) {#name, shim::Caller<&::name>::types[0], shim::Caller<&::name>::call}
#define __global__
#define __device__
#define __host__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __syncthreads() shim::wait_at_barrier(__FILE__, __LINE__)

// Integers only: a sum of floats would depend on the order in which threads arrive.
#define SHIM_ATOMICS(T)                                                                         \
    inline T atomicAdd(T* at, T x) { const T old = *at; *at = old + x; return old; }            \
    inline T atomicMin(T* at, T x) { const T old = *at; *at = x < old ? x : old; return old; } \
    inline T atomicMax(T* at, T x) { const T old = *at; *at = x > old ? x : old; return old; }
SHIM_ATOMICS(unsigned)
SHIM_ATOMICS(unsigned long long)
