set(resources ${CMAKE_INSTALL_DATADIR}/driftmix)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME command) # What the bundle holds.
install(TARGETS driftmix)
install(DIRECTORY plots studies examples rivals DESTINATION ${resources} PATTERN __pycache__ EXCLUDE)
# What `report --beside` shows.
install(DIRECTORY results/paper results/beyond results/real results/dynamics results/centiles
        DESTINATION ${resources}/results OPTIONAL
        FILES_MATCHING PATTERN summary.csv PATTERN by_time.csv.gz PATTERN scores.csv PATTERN provenance.json PATTERN tables EXCLUDE
        PATTERN figures EXCLUDE)
install(FILES harness/sweep/dask_client.py DESTINATION ${resources}/harness/sweep)
install(FILES harness/system/foreign_tables.py harness/system/statistical_files.py DESTINATION ${resources}/harness/system)
install(FILES python/driftmix/_columns.py DESTINATION ${resources}/python/driftmix)
install(FILES harness/script/driftmix_script.py harness/script/sitecustomize.py harness/script/driftmix_script.R
        DESTINATION ${resources}/harness/script)
if(SKBUILD)
  install(DIRECTORY plots DESTINATION . PATTERN __pycache__ EXCLUDE) # As driftmix.plots, to draw in the same process.
  install(FILES harness/script/driftmix_script.py DESTINATION .)
  return()
endif()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME library)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/driftmix)
set_target_properties(driftmix_all PROPERTIES EXPORT_NAME driftmix)
install(TARGETS driftmix_all driftmix_core driftmix_methods driftmix_simulation driftmix_analysis
                driftmix_casestudy driftmix_gpu driftmix_harness
        EXPORT driftmix OBJECTS DESTINATION ${CMAKE_INSTALL_LIBDIR}/driftmix)
install(DIRECTORY include/driftmix TYPE INCLUDE)
install(EXPORT driftmix NAMESPACE driftmix:: FILE driftmix-targets.cmake DESTINATION ${package})

include(CMakePackageConfigHelpers)
write_basic_package_version_file(driftmix-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES scripts/cmake/driftmix-config.cmake ${PROJECT_BINARY_DIR}/driftmix-config-version.cmake DESTINATION ${package})
