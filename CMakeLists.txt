cmake_minimum_required(VERSION 3.18)
project(regional_hazard LANGUAGES CXX)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(MSVC AND NOT CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  message(FATAL_ERROR "The kernels use GCC's vector extensions: build with clang-cl (CMAKE_ARGS=\"-T ClangCL\").")
endif()

set(INSTRUCTION_SETS all CACHE STRING
    "What to build the CPU loops for: all, native (this machine's best, and baseline), or a list")
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" OR CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  set(instruction_sets baseline)
elseif(INSTRUCTION_SETS STREQUAL "all")
  set(instruction_sets baseline avx2 avx512)
elseif(INSTRUCTION_SETS STREQUAL "native")
  try_run(failed compiled ${CMAKE_BINARY_DIR}/print_best ${CMAKE_SOURCE_DIR}/kernels/cpu/support/print_best.cpp
          RUN_OUTPUT_VARIABLE best)
  if(failed OR NOT compiled)
    message(FATAL_ERROR "Could not ask this processor for its instruction sets: build with INSTRUCTION_SETS=all.")
  endif()
  set(instruction_sets baseline ${best})  # `regional-hazard doctor` checks the vector loops against baseline
  list(REMOVE_DUPLICATES instruction_sets)
else()
  set(instruction_sets ${INSTRUCTION_SETS})
endif()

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
# Python started in a checkout imports the checkout's package, which has no compiled modules. So they are installed
# under a name that has no folder here, with a digest by which backends/cpu.py knows those of other kernels.
set(destination regional_hazard_native)
file(GLOB_RECURSE compiled_files CONFIGURE_DEPENDS kernels/*.h kernels/*.cpp)
list(FILTER compiled_files EXCLUDE REGEX "/\\.[^/]*$")  # an editor's hidden copies
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${compiled_files})
foreach(path ${compiled_files})
  file(READ ${path} text)  # as text, so that line endings make no difference
  string(SHA256 file_digest "${text}")
  list(APPEND file_digests ${file_digest})
endforeach()
list(SORT file_digests)
string(SHA256 kernels_digest "${file_digests}")

nanobind_add_module(processor kernels/cpu/support/processor.cpp)
target_compile_definitions(processor PRIVATE RH_KERNELS_DIGEST="${kernels_digest}")
install(TARGETS processor LIBRARY DESTINATION ${destination})

# One module per family and instruction set, so that no inline function is shared between instruction sets.
file(GLOB families CONFIGURE_DEPENDS kernels/cpu/*.cpp)
foreach(source ${families})
  get_filename_component(family ${source} NAME_WE)
  foreach(instructions ${instruction_sets})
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

# CuPy compiles these on the user's machine, and both backends read from them the names of kernels' parameters.
install(DIRECTORY kernels/ DESTINATION regional_hazard/backends/kernels)
