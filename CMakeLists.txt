cmake_minimum_required(VERSION 3.20)
project(eegenergy LANGUAGES CXX)

option(EEGENERGY_WERROR "Treat warnings as errors" OFF)
option(EEGENERGY_PYTHON "Build the Python extension" ON)
option(EEGENERGY_SELFTEST "Build the test of the core that needs no Python" OFF)
option(EEGENERGY_EMULATE_AVX512 "For tests: run the 512-bit kernels on AVX2 instructions" OFF)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang"
   OR (CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12))
  message(FATAL_ERROR "eegenergy needs Clang, or GCC 12 or later, for their vector extensions")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Link-time optimisation could inline wide instructions into the baseline.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

# Without contraction, vector bodies and scalar tails round alike.
add_compile_options(-ffp-contract=off -fno-math-errno -Wall -Wextra -Wshadow -Wconversion)
if(EEGENERGY_WERROR)
  add_compile_options(-Werror)
endif()
include_directories(cpp)

find_package(Threads REQUIRED)
file(GLOB core_sources CONFIGURE_DEPENDS cpp/engine/*.cpp cpp/stages/*.cpp cpp/exact/*.cpp cpp/sift/*.cpp
  cpp/text/*.cpp)
add_library(core STATIC ${core_sources})
target_link_libraries(core PUBLIC Threads::Threads)

function(add_kernels isa vector_bytes)
  add_library(kernels_${isa} OBJECT cpp/kernels/table.cpp)
  target_compile_definitions(kernels_${isa} PRIVATE
    EE_ISA=${isa} EE_ISA_NAME="${isa}" EE_VECTOR_BYTES=${vector_bytes})
  target_compile_options(kernels_${isa} PRIVATE ${ARGN})
  target_sources(core PRIVATE $<TARGET_OBJECTS:kernels_${isa}>)
endfunction()

add_kernels(baseline 16)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" EEGENERGY_X86)
if(EEGENERGY_X86)
  add_kernels(avx2 32 -mavx2 -mfma)
  if(EEGENERGY_EMULATE_AVX512)
    add_kernels(avx512 64 -mavx2 -mfma -Wno-psabi)
    target_compile_definitions(core PRIVATE EE_EMULATE_AVX512)
  else()
    add_kernels(avx512 64 -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma -mprefer-vector-width=512)
  endif()
endif()

if(EEGENERGY_PYTHON)
  find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core ${binding_sources})
  target_link_libraries(_core PRIVATE core)
  install(TARGETS _core DESTINATION eegenergy)
endif()

if(EEGENERGY_SELFTEST)
  add_executable(selftest tests/cpp/selftest.cpp)
  target_link_libraries(selftest PRIVATE core)
endif()
