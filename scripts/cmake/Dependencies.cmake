set(missing "")
foreach(package Threads Eigen3 fmt nlohmann_json TBB ZLIB EXPAT PkgConfig hwy CLI11)
  find_package(${package} QUIET)
  if(NOT ${package}_FOUND)
    list(APPEND missing ${package})
  endif()
endforeach()
# Eigen 5 refuses a request for 3.4, so the version is checked here.
if(Eigen3_FOUND AND Eigen3_VERSION VERSION_LESS 3.4)
  list(APPEND missing "Eigen 3.4 or later")
endif()
if(PkgConfig_FOUND)
  pkg_check_modules(DRIFTMIX_ZIP QUIET IMPORTED_TARGET libzip) # Its own CMake package also needs its tools.
endif()
if(NOT DRIFTMIX_ZIP_FOUND)
  list(APPEND missing libzip)
endif()

# These are used as headers alone.
foreach(header boost/math/special_functions/erf.hpp fast_float/fast_float.h lemon/network_simplex.h Random123/philox.h
               toml++/toml.h xxhash.h)
  string(MAKE_C_IDENTIFIER "DRIFTMIX_${header}" variable)
  find_path(${variable} ${header})
  if(${variable})
    include_directories(SYSTEM ${${variable}})
  else()
    list(APPEND missing ${header})
  endif()
endforeach()
if(missing)
  driftmix_stop_for(${missing})
endif()

set(DRIFTMIX_CORE_DEPENDENCIES Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json TBB::tbb ZLIB::ZLIB hwy::hwy
                               EXPAT::EXPAT PkgConfig::DRIFTMIX_ZIP Threads::Threads)
