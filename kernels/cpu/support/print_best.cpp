// CMake runs this to learn which instruction set to build for, when asked for this machine's alone.
#include <cstdio>

#include "instruction_sets.h"

int main() { return std::fputs(supported_instruction_sets().front(), stdout) < 0; }
