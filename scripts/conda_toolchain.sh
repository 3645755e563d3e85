# Sourced. `use_conda_toolchain FOLDER [PACKAGE...]` installs conda-forge's compiler and libraries there, and sets the
# environment so that CMake finds them and none of the system's.
use_conda_toolchain() {
  local prefix=$PWD/$1
  command -v micromamba >/dev/null || { echo "this needs micromamba, to install from conda-forge" >&2; exit 1; }
  if [[ ! -e $prefix/installed ]]; then
    micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge gxx sysroot_linux-64=2.28 cmake ninja \
      pkg-config eigen libboost-headers fmt nlohmann_json tbb-devel libhwy zlib expat libzip cli11 tomlplusplus \
      fast_float lemon xxhash catch2 "${@:2}"
    # conda-forge lacks Random123, which is headers alone.
    [[ -d /usr/include/Random123 ]] || scripts/setup.sh random123
    cp -r /usr/include/Random123 "$prefix/include/"
    touch "$prefix/installed"
  fi
  export PATH=$prefix/bin:$PATH CXX=$prefix/bin/g++ CMAKE_PREFIX_PATH=$prefix
}
