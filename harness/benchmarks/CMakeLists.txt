find_package(benchmark REQUIRED)

# Each subfolder is one program.
foreach(program validate speed)
  file(GLOB sources CONFIGURE_DEPENDS ${program}/*.cpp)
  add_executable(driftmix-${program} EXCLUDE_FROM_ALL ${sources})
  target_link_libraries(driftmix-${program} PRIVATE driftmix_all benchmark::benchmark)
  driftmix_bundle(driftmix-${program})
endforeach()
