find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(TBB REQUIRED)
find_package(ZLIB REQUIRED)
find_package(EXPAT REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(DRIFTMIX_ZIP REQUIRED IMPORTED_TARGET libzip) # Its own CMake package also needs its tools.
find_package(hwy REQUIRED)
find_package(CLI11 REQUIRED)

# These are used as headers alone.
foreach(header boost/math/special_functions/erf.hpp fast_float/fast_float.h Random123/philox.h toml++/toml.h xxhash.h)
  string(MAKE_C_IDENTIFIER "DRIFTMIX_${header}" variable)
  find_path(${variable} ${header} REQUIRED)
  include_directories(SYSTEM ${${variable}})
endforeach()

set(DRIFTMIX_CORE_DEPENDENCIES Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json TBB::tbb ZLIB::ZLIB hwy::hwy
                               EXPAT::EXPAT PkgConfig::DRIFTMIX_ZIP)
