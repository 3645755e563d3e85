cmake_minimum_required(VERSION 3.22)
project(driftmix VERSION 0.3.0 LANGUAGES NONE)

include(scripts/cmake/Missing.cmake)
find_program(DRIFTMIX_ANY_COMPILER NAMES c++ g++ clang++)
if(NOT DRIFTMIX_ANY_COMPILER AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  driftmix_stop_for("a C++ compiler")
endif()
enable_language(CXX)

option(DRIFTMIX_TESTS "Build the tests" ON)
option(DRIFTMIX_BENCHMARKS "Build the benchmarks" ON)
option(DRIFTMIX_CUDA "Build the CUDA path, if the toolkit is found" ON)
option(DRIFTMIX_WERROR "Treat warnings as errors" OFF)
option(DRIFTMIX_FUZZ "With sanitizers and Clang, build the fuzzer of the readers" OFF)
set(DRIFTMIX_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(GNUInstallDirs)
include(scripts/cmake/Settings.cmake)
include(scripts/cmake/Dependencies.cmake)

# One target per folder. All share one include path, so it is scripts/layers.py that keeps them apart.
driftmix_library(core STATIC ${DRIFTMIX_CORE_DEPENDENCIES})
driftmix_library(methods OBJECT driftmix_core)
driftmix_library(simulation OBJECT driftmix_core)
driftmix_library(analysis STATIC driftmix_core)
driftmix_library(casestudy STATIC driftmix_analysis)
driftmix_library(harness/gpu STATIC driftmix_core)
driftmix_library(harness STATIC driftmix_analysis driftmix_gpu)
driftmix_library(cli/commands STATIC driftmix_harness driftmix_casestudy)
driftmix_cold(driftmix_harness)
driftmix_cold(driftmix_commands)
unset(DRIFTMIX_NVCC_COMMAND CACHE)
if(DRIFTMIX_CUDA)
  include(scripts/cmake/Cuda.cmake)
endif()

set(build_info ${PROJECT_BINARY_DIR}/build_info.cpp)
add_custom_target(
  driftmix_build_info
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -DOUTPUT=${build_info} -DVERSION=${PROJECT_VERSION}
          "-DCOMPILER=${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}" "-DFLAGS=${CMAKE_CXX_FLAGS}"
          -P ${PROJECT_SOURCE_DIR}/scripts/cmake/BuildInfo.cmake
  BYPRODUCTS ${build_info}
  COMMENT "Fingerprinting the sources"
  VERBATIM)
target_sources(driftmix_harness PRIVATE ${build_info})
set_source_files_properties(${build_info} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

# All of driftmix. Methods and scenarios are linked as objects, or the linker would drop their registrations.
add_library(driftmix_all INTERFACE)
foreach(objects driftmix_methods driftmix_simulation)
  target_link_libraries(driftmix_all INTERFACE $<BUILD_INTERFACE:$<TARGET_OBJECTS:${objects}>>
                                               $<INSTALL_INTERFACE:$<TARGET_OBJECTS:driftmix::${objects}>>)
endforeach()
target_link_libraries(driftmix_all INTERFACE driftmix_harness driftmix_casestudy)
add_dependencies(driftmix_all driftmix_methods driftmix_simulation)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
add_executable(driftmix ${cli_sources})
target_link_libraries(driftmix PRIVATE driftmix_all driftmix_commands CLI11::CLI11)
driftmix_precompile(driftmix)
driftmix_bundle(driftmix)
driftmix_cold(driftmix)
driftmix_core_first(driftmix)

include(scripts/cmake/Install.cmake)
if(SKBUILD)
  add_subdirectory(python)
endif()
if(DRIFTMIX_TESTS)
  add_subdirectory(tests)
endif()
if(DRIFTMIX_BENCHMARKS)
  add_subdirectory(harness/benchmarks)
endif()
