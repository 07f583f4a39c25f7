// One launch under the sanitizers: program KERNEL BLOCKS THREADS REVERSE BYTES...
// The arguments come on standard input, each into an allocation of exactly its size, and go back on standard output.
#include <sanitizer/asan_interface.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "blocks.h"

int main(int count, char** words) {
    std::vector<void*> arguments;
    std::vector<size_t> sizes;
    for (int word = 5; word < count; ++word) {
        const size_t size = sizes.emplace_back(std::atoll(words[word]));
        void* argument = arguments.emplace_back(std::malloc(size ? size : 1));
        if (std::fread(argument, 1, size, stdin) != size) return 2;
        if (!size) ASAN_POISON_MEMORY_REGION(argument, 1);
    }
    const char* fault = shim_launch(words[1], std::atoi(words[2]), std::atoi(words[3]), std::atoi(words[4]), arguments.data());
    if (fault) return std::fputs(fault, stderr), 1;
    for (size_t i = 0; i < sizes.size(); ++i) std::fwrite(arguments[i], 1, sizes[i], stdout);
}
