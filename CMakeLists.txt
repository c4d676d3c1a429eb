cmake_minimum_required(VERSION 3.18)
project(incsampler LANGUAGES CXX)

option(INCSAMPLER_WERROR "Treat compiler warnings as errors" OFF)
option(INCSAMPLER_SANITIZE "Build with assertions and the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
# Users build this when they install, and most of that time would go into reading the same headers again.
option(CMAKE_UNITY_BUILD "Compile the files in batches" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 10)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS app/native/*.cpp)
if(NOT INCSAMPLER_SANITIZE)
  list(FILTER sources EXCLUDE REGEX "/app/native/check/[^/]*$")
endif()
# scikit-build-core sets this if `wheel.py-api` asks for the stable ABI, and this Python is new enough for it.
if(SKBUILD_SABI_COMPONENT)
  set(abi STABLE_ABI)
endif()
nanobind_add_module(_native ${abi} NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${sources})
target_include_directories(_native PRIVATE app/native)
target_link_libraries(_native PRIVATE Threads::Threads)
if(NOT CMAKE_UNITY_BUILD)
  # Nearly every file reads these.
  target_precompile_headers(_native PRIVATE <algorithm> <cmath> <span> <vector>)
endif()

# Fused multiply-add would round differently from one processor to the next, and replicas must agree.
target_compile_options(_native PRIVATE -O2 -ffp-contract=off -Wall -Wextra -Wshadow -Wconversion)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # NumPy needs this instruction too. Wider vector instructions are chosen at run time.
  target_compile_options(_native PRIVATE -mpopcnt)
endif()
if(INCSAMPLER_WERROR)
  target_compile_options(_native PRIVATE -Werror)
endif()
if(INCSAMPLER_SANITIZE)
  # This build also leaves out the AVX2 code, so that the portable code is tested as well.
  target_compile_definitions(_native PRIVATE INCSAMPLER_SANITIZE INCSAMPLER_BASELINE_ONLY _GLIBCXX_ASSERTIONS)
  # The Release build type defines NDEBUG, which would turn the assertions off.
  target_compile_options(_native PRIVATE -UNDEBUG)
  target_compile_options(_native PRIVATE -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_native PRIVATE -fsanitize=address,undefined)
else()
  target_compile_definitions(_native PRIVATE NDEBUG)
endif()

install(TARGETS _native LIBRARY DESTINATION incsampler)
