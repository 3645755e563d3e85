# Run as a script at every build. Writes the commit, and the fingerprints of the code by which results are keyed.
cmake_policy(VERSION 3.22)

# The project's files that `source` includes, directly or not, with the sources behind those headers.
function(fingerprint source out)
  set(seen "")
  set(pending ${source})
  while(pending)
    list(POP_FRONT pending file)
    if(file IN_LIST seen OR NOT EXISTS "${ROOT}/${file}")
      continue()
    endif()
    list(APPEND seen ${file})
    file(STRINGS "${ROOT}/${file}" includes REGEX "^#include \"")
    list(TRANSFORM includes REPLACE "^#include \"([^\"]+)\".*" "\\1")
    get_filename_component(folder ${file} DIRECTORY)
    list(TRANSFORM includes PREPEND "${folder}/" OUTPUT_VARIABLE neighbours)
    string(REGEX REPLACE "\\.hpp$" ".cpp" implementation ${file})
    list(TRANSFORM includes PREPEND "include/" OUTPUT_VARIABLE public)
    list(TRANSFORM includes PREPEND "compat/" OUTPUT_VARIABLE earlier)
    list(APPEND pending ${includes} ${neighbours} ${public} ${earlier} ${implementation})
    if(file STREQUAL "core/simd/kernels.hpp")
      file(GLOB kernels RELATIVE "${ROOT}" "${ROOT}/core/simd/*.cpp")
      list(APPEND pending ${kernels})
    endif()
  endwhile()
  list(SORT seen)
  set(hashes "")
  foreach(file IN LISTS seen)
    file(SHA1 "${ROOT}/${file}" hash)
    string(APPEND hashes ${hash})
  endforeach()
  string(SHA1 hash "${hashes}")
  set(${out} ${hash} PARENT_SCOPE)
endfunction()

file(GLOB_RECURSE sources RELATIVE "${ROOT}" "${ROOT}/methods/*.cpp" "${ROOT}/simulation/scenarios/*.cpp")
set(table "")
foreach(source IN LISTS sources ITEMS harness/run/measure.cpp harness/run/script_method.cpp gpu/runs/run.cpp)
  fingerprint(${source} hash)
  string(APPEND table "    {\"${source}\", \"${hash}\"},\n")
endforeach()

execute_process(COMMAND git rev-parse --short=12 HEAD WORKING_DIRECTORY "${ROOT}" OUTPUT_VARIABLE commit
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
execute_process(COMMAND git status --porcelain -- core methods simulation analysis gpu harness casestudy commands cli
                WORKING_DIRECTORY "${ROOT}" OUTPUT_VARIABLE changes ERROR_QUIET)
if(NOT commit)
  set(commit unknown)
elseif(changes)
  string(APPEND commit "-modified")
endif()

file(CONFIGURE OUTPUT "${OUTPUT}" CONTENT [[
#include "harness/system/build_info.hpp"
namespace driftmix::build_info {
const char* const version = "@VERSION@";
const char* const commit = "@commit@";
const char* const compiler = "@COMPILER@";
const char* const source_folder = R"(@ROOT@)";
const Fingerprint table[] = {
@table@    {nullptr, nullptr}};
const Fingerprint* const fingerprints = table;
}
]] @ONLY)
