if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_FLAGS_SANITIZE "-O1 -g1 -DNDEBUG")

# The prefix map keeps this checkout's path out of __FILE__, by which results are keyed.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -fno-math-errno -fno-trapping-math -fno-semantic-interposition
                    -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)
add_compile_definitions(XXH_INLINE_ALL)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  add_compile_options(-fvect-cost-model=dynamic) # Vectorise plain loops at -O2, as Clang does.
  add_compile_options(-Wno-subobject-linkage) # It takes every bundled source for a header.
  if(CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13) # It takes whatever a registry finds to point into the name.
    add_compile_options(-Wno-dangling-reference)
  endif()
  # By default GCC collects its garbage from 128 MiB on, which takes a tenth of its time here.
  add_compile_options(--param=ggc-min-heapsize=1000000)
endif()
if(DRIFTMIX_WERROR)
  add_compile_options(-Werror)
endif()
if(DRIFTMIX_SANITIZE)
  add_compile_options(-fsanitize=${DRIFTMIX_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # These checks triple the time to compile Eigen, and ASan catches the faults that they would.
  add_compile_options(-fno-sanitize=null,alignment,vptr,object-size,pointer-overflow)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${DRIFTMIX_SANITIZE})
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND DRIFTMIX_SANITIZE MATCHES "address")
    add_compile_options(-fsanitize-address-outline-instrumentation) # The same checks as calls, which compile sooner.
    # The kernels' local values are registers. Guarding their scopes, and unrolling, would triple the time to compile.
    file(GLOB kernels ${PROJECT_SOURCE_DIR}/core/simd/*.cpp)
    set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS
                                                      "-fno-sanitize-address-use-after-scope;-fno-unroll-loops")
  endif()
  if(DRIFTMIX_FUZZ)
    add_compile_options(-fsanitize-coverage=inline-8bit-counters,pc-table)
  endif()
endif()

# Compiles each folder of a target as one unit, since each unit instantiates much the same templates of Eigen, JSON and
# the standard library again. Files that register a method or a scenario stay apart, so that a new one can use any
# names; so do the kernels, and the files that include the slow CLI11 and LEMON.
function(driftmix_bundle target)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    file(RELATIVE_PATH path ${PROJECT_SOURCE_DIR} ${source})
    if(path MATCHES "^(methods/[a-z_]+\\.cpp|simulation/scenarios/|core/simd/|core/math/transport|cli/main\\.cpp)")
      continue()
    endif()
    cmake_path(GET path PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endfunction()

# For a target without hot loops, which compiles sooner with less optimisation.
function(driftmix_cold target)
  if(NOT DRIFTMIX_SANITIZE)
    target_compile_options(${target} PRIVATE -O1)
  endif()
endfunction()

# The linker keeps the first copy of a template that it sees. This makes that the core's, which is the optimised one.
function(driftmix_core_first target)
  target_link_options(${target} PRIVATE "LINKER:--whole-archive,$<TARGET_FILE:driftmix_core>,--no-whole-archive")
endfunction()

# Shares one precompiled header among the project's targets.
function(driftmix_precompile target)
  target_compile_options(${target} PRIVATE -fPIC) # Programs would get -fPIE, which the header was not built with.
  if(target STREQUAL "driftmix_core")
    target_precompile_headers(${target} PRIVATE ${PROJECT_SOURCE_DIR}/scripts/cmake/precompiled.hpp)
  else()
    target_precompile_headers(${target} REUSE_FROM driftmix_core)
  endif()
endfunction()

# A library of every source below `folder`, so that a new file needs no edit here.
function(driftmix_library folder kind)
  cmake_path(GET folder FILENAME name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/${folder}/(gpu|benchmarks)/") # These have their own targets.
  add_library(driftmix_${name} ${kind} ${sources})
  target_include_directories(driftmix_${name} PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR};${PROJECT_SOURCE_DIR}/include>"
                                                     $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_compile_features(driftmix_${name} PUBLIC cxx_std_20)
  target_link_libraries(driftmix_${name} PUBLIC ${ARGN})
  if(DRIFTMIX_SANITIZE AND name MATCHES "analysis|casestudy|harness|commands") # They hold no hot loops, and compile sooner so.
    target_compile_options(driftmix_${name} PRIVATE -O0)
  else()
    driftmix_precompile(driftmix_${name})
  endif()
  driftmix_bundle(driftmix_${name})
endfunction()
