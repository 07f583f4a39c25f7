cmake_minimum_required(VERSION 3.18)
project(regional_hazard LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(MSVC AND NOT CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  message(FATAL_ERROR "The kernels use GCC's vector extensions: build with clang-cl (CMAKE_ARGS=\"-T ClangCL\").")
endif()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(all_instruction_sets baseline avx2 avx512)
else()
  set(all_instruction_sets baseline)
endif()
set(INSTRUCTION_SETS "${all_instruction_sets}" CACHE STRING "Instruction sets to build the CPU loops for")

# No -ffast-math: NaN marks nodata and must survive every loop.
set(flags_common -O3 -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast -fno-stack-protector)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Scheduling interleaves independent polynomials, whose latency otherwise bounds the loops.
  # Jump threading would turn a clamp into branches, and leave its loop scalar.
  list(APPEND flags_common -fschedule-insns -fsched-pressure -fno-thread-jumps)
endif()
set(flags_baseline "")
set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma -mprefer-vector-width=512)
set(destination regional_hazard/backends/native)

nanobind_add_module(processor kernels/cpu/support/processor.cpp)
install(TARGETS processor LIBRARY DESTINATION ${destination})

# One module per family and instruction set, so that no inline function is shared between instruction sets.
file(GLOB families CONFIGURE_DEPENDS kernels/cpu/*.cpp)
foreach(source ${families})
  get_filename_component(family ${source} NAME_WE)
  foreach(instructions ${INSTRUCTION_SETS})
    set(module ${family}_${instructions})
    set(flags ${flags_common} ${flags_${instructions}})
    if(MSVC)
      list(TRANSFORM flags PREPEND "/clang:")
    endif()
    nanobind_add_module(${module} NOMINSIZE ${source})
    target_include_directories(${module} PRIVATE kernels)
    target_compile_definitions(${module} PRIVATE RH_MODULE_NAME=${module})
    target_compile_options(${module} PRIVATE ${flags})
    install(TARGETS ${module} LIBRARY DESTINATION ${destination})
  endforeach()
endforeach()

# CuPy compiles these on the user's machine.
install(DIRECTORY kernels/ DESTINATION regional_hazard/backends/kernels PATTERN cpu EXCLUDE)
