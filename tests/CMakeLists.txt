find_package(Catch2 REQUIRED)

if(Catch2_VERSION VERSION_LESS 3)
  add_library(catch_main STATIC catch_main.cpp)
  target_link_libraries(catch_main PUBLIC Catch2::Catch2)
  target_compile_options(catch_main PRIVATE -O0)
else()
  add_library(catch_main ALIAS Catch2::Catch2WithMain)
endif()

file(GLOB sources CONFIGURE_DEPENDS unit/*.cpp)
add_executable(driftmix-tests ${sources} ${PROJECT_SOURCE_DIR}/examples/gaussian.cpp)
set_source_files_properties(${sources} PROPERTIES UNITY_GROUP unit)
set_target_properties(driftmix-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_link_libraries(driftmix-tests PRIVATE driftmix_all catch_main)
target_compile_definitions(driftmix-tests PRIVATE TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
# Quicker to build; the work is done in the libraries.
target_compile_options(driftmix-tests PRIVATE $<IF:$<CONFIG:Sanitize>,-O0,-O1>)
driftmix_core_first(driftmix-tests)

# All of harness/gpu/ again, in double precision and under ThreadSanitizer, with a stand-in for the CUDA runtime. These objects
# take the place of the library's.
if(NOT DRIFTMIX_SANITIZE)
  file(GLOB_RECURSE device_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/harness/gpu/*.cpp)
  add_executable(driftmix-device-tests EXCLUDE_FROM_ALL ${device_sources} unit/device_test.cpp device/cuda_runtime_test.cpp)
  set_target_properties(driftmix-device-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(driftmix-device-tests PRIVATE driftmix_all catch_main)
  target_compile_definitions(driftmix-device-tests PRIVATE DRIFTMIX_DEVICE_DOUBLE $<$<BOOL:${DRIFTMIX_CUDA}>:DRIFTMIX_CUDA>)
  target_include_directories(driftmix-device-tests SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
  target_compile_options(driftmix-device-tests PRIVATE -O1 -g1 -fsanitize=thread)
  target_link_options(driftmix-device-tests PRIVATE -fsanitize=thread)
endif()

if(DRIFTMIX_FUZZ)
  add_executable(driftmix-fuzz fuzz/readers.cpp)
  target_link_libraries(driftmix-fuzz PRIVATE driftmix_all)
  target_link_options(driftmix-fuzz PRIVATE -fsanitize=fuzzer)
endif()
