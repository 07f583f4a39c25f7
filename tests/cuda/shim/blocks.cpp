// Runs a grid on one host thread. Each CUDA thread runs alone from one barrier to the next, in rising or in falling
// order, so a value that crosses threads without a barrier is stale in one of the two.
//
// A fiber takes thread after thread until one waits at a barrier, and only then is another started. Kernels
// without barriers therefore cost one fiber a block.
#define _XOPEN_SOURCE 700
#undef _FORTIFY_SOURCE  // it forbids a jump to another stack
#include <setjmp.h>
#include <ucontext.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#ifdef SHIM_SANITIZED
#include <sanitizer/common_interface_defs.h>
#else
static void __sanitizer_start_switch_fiber(void**, const void*, size_t) {}
static void __sanitizer_finish_switch_fiber(void*, const void**, size_t*) {}
#endif

#include "blocks.h"

shim::Index threadIdx, blockIdx, blockDim, gridDim;

namespace {

constexpr size_t stack_bytes = 256 << 10;

struct Context {
    ucontext_t full;
    jmp_buf quick;
    bool has_run = false;
};

// swapcontext makes a system call each time, but is the only switch that AddressSanitizer follows.
__attribute__((noinline)) void switch_context(Context& from, Context& to) {
#ifdef SHIM_SANITIZED
    swapcontext(&from.full, &to.full);
#else
    from.has_run = true;
    if (_setjmp(from.quick)) return;
    if (to.has_run) _longjmp(to.quick, 1);
    setcontext(&to.full);
#endif
}

struct Fiber {
    Context context;
    std::unique_ptr<char[]> stack{new char[stack_bytes]};
    unsigned thread = 0;
    const char* barrier_file = nullptr;  // null unless it waits
    int barrier_line = 0;
};

std::vector<std::unique_ptr<Fiber>> fibers;
std::vector<void*> spoiled;
Context scheduler;
const void* scheduler_stack;
size_t scheduler_stack_bytes;
Fiber* running;
const shim::Entry* entry;
void** arguments;
unsigned started;
bool falling;

void yield() {
    void* saved = nullptr;
    __sanitizer_start_switch_fiber(&saved, scheduler_stack, scheduler_stack_bytes);
    switch_context(running->context, scheduler);
    __sanitizer_finish_switch_fiber(saved, &scheduler_stack, &scheduler_stack_bytes);
}

void take_threads() {
    __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_bytes);
    for (;;) {
        while (started < blockDim.x) {
            threadIdx.x = running->thread = falling ? blockDim.x - 1 - started : started;
            ++started;
            entry->call(arguments);
        }
        yield();
    }
}

Fiber& fiber_number(size_t number) {
    if (number == fibers.size()) {
        Fiber& fiber = *fibers.emplace_back(new Fiber);
        getcontext(&fiber.context.full);
        fiber.context.full.uc_stack.ss_sp = fiber.stack.get();
        fiber.context.full.uc_stack.ss_size = stack_bytes;
        makecontext(&fiber.context.full, take_threads, 0);
    }
    return *fibers[number];
}

void resume(Fiber& fiber) {
    running = &fiber;
    fiber.barrier_file = nullptr;
    threadIdx.x = fiber.thread;
    void* saved = nullptr;
    __sanitizer_start_switch_fiber(&saved, fiber.stack.get(), stack_bytes);
    switch_context(scheduler, fiber.context);
    __sanitizer_finish_switch_fiber(saved, nullptr, nullptr);
}

std::string run_block() {
    spoiled.clear();
    started = 0;
    size_t used = 0;
    while (started < blockDim.x) resume(fiber_number(used++));
    for (;;) {
        const auto end = fibers.begin() + used;
        const auto first = std::find_if(fibers.begin(), end, [](auto& fiber) { return fiber->barrier_file; });
        if (first == end) return "";
        const char* file = (*first)->barrier_file;
        const int line = (*first)->barrier_line;
        const auto waiting = std::count_if(fibers.begin(), end, [&](auto& fiber) {
            return fiber->barrier_file && fiber->barrier_line == line && !std::strcmp(fiber->barrier_file, file);
        });
        if (waiting != blockDim.x) {
            fibers.clear();
            return "only " + std::to_string(waiting) + " threads reach the barrier at " + file + ":" + std::to_string(line);
        }
        for (size_t number = 0; number < used; ++number) resume(*fibers[number]);
    }
}

}  // namespace

void shim::wait_at_barrier(const char* file, int line) {
    running->barrier_file = file, running->barrier_line = line;
    yield();
}

// A block finds in shared memory whatever was left there.
void shim::spoil_once_a_block(void* shared, unsigned long long bytes) {
    if (std::find(spoiled.begin(), spoiled.end(), shared) != spoiled.end()) return;
    spoiled.push_back(shared);
    std::memset(shared, 0x7f, bytes);
}

static const shim::Entry* find_entry(const char* name) {
    for (const shim::Entry* candidate = shim::entries; candidate->name; ++candidate)
        if (!std::strcmp(candidate->name, name)) return candidate;
    return nullptr;
}

const char* shim_types(const char* name) { return find_entry(name) ? find_entry(name)->types : nullptr; }

const char* shim_launch(const char* name, unsigned blocks, unsigned threads, int reverse, void** given) {
    static std::string fault;
    entry = find_entry(name), arguments = given, falling = reverse;
    gridDim = {blocks, 1, 1}, blockDim = {threads, 1, 1};
    for (unsigned block = 0; block < blocks; ++block) {
        blockIdx.x = reverse ? blocks - 1 - block : block;
        if (!(fault = run_block()).empty()) return fault.c_str();
    }
    return nullptr;
}
