find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cpp)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(_core PRIVATE driftmix_all driftmix_commands)
target_compile_options(nanobind-static PRIVATE -w) # Our warnings are not for its sources.
driftmix_bundle(_core)
driftmix_cold(_core)
driftmix_core_first(_core)
install(TARGETS _core LIBRARY DESTINATION .)
