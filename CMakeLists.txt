cmake_minimum_required(VERSION 3.20)
if(CMAKE_HOST_WIN32 AND NOT CMAKE_TOOLCHAIN_FILE)
  set(CMAKE_TOOLCHAIN_FILE "${CMAKE_CURRENT_LIST_DIR}/cmake/clang-cl.cmake")
endif()
project(eegenergy LANGUAGES CXX)

option(EEGENERGY_WERROR "Treat warnings as errors" OFF)
option(EEGENERGY_PYTHON "Build the Python extension" ON)
option(EEGENERGY_SELFTEST "Build the test of the core that needs no Python" OFF)
option(EEGENERGY_EMULATE_AVX512 "For tests: run the 512-bit kernels on AVX2 instructions" OFF)

# MinGW's GCC is refused because it misaligns AVX values on the stack.
if(WIN32 AND NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  include(cmake/needs-clang.cmake)
endif()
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

if(MSVC)  # clang-cl takes GCC's flags behind a prefix, and -Wall for every warning there is
  set(gnu /clang:)
  add_compile_options(/W4)
  add_compile_definitions(_CRT_SECURE_NO_WARNINGS)
else()
  add_compile_options(-Wall -Wextra)
endif()
# Without contraction, vector bodies and scalar tails round alike.
add_compile_options(${gnu}-ffp-contract=off ${gnu}-fno-math-errno -Wshadow -Wconversion)
if(EEGENERGY_WERROR)
  add_compile_options(-Werror)
endif()
include_directories(cpp)
# pip's builds empty the top CMakeFiles folder each time. Objects in a folder below are reused.
add_subdirectory(cpp)

if(EEGENERGY_SELFTEST)
  add_executable(selftest tests/cpp/selftest.cpp)
  target_link_libraries(selftest PRIVATE core)
endif()
