# Run as a script at every build. Writes the commit, and the fingerprints of the code by which results are keyed.
cmake_policy(VERSION 3.22)

# The project's files that `file` includes, and the sources behind it if it is a header.
function(files_used_by file out)
  file(STRINGS "${ROOT}/${file}" includes REGEX "^#include \"")
  list(TRANSFORM includes REPLACE "^#include \"([^\"]+)\".*" "\\1")
  get_filename_component(folder ${file} DIRECTORY)
  list(TRANSFORM includes PREPEND "${folder}/" OUTPUT_VARIABLE neighbours)
  list(TRANSFORM includes PREPEND "include/" OUTPUT_VARIABLE public)
  string(REGEX REPLACE "\\.hpp$" ".cpp" implementations ${file})
  if(file MATCHES "^core/simd/(sparse_)?kernels.hpp")
    file(GLOB implementations RELATIVE "${ROOT}" "${ROOT}/core/simd/*.cpp")
  endif()
  set(used "")
  foreach(candidate IN LISTS includes neighbours public implementations)
    if(EXISTS "${ROOT}/${candidate}")
      list(APPEND used ${candidate})
    endif()
  endforeach()
  set(${out} "${used}" PARENT_SCOPE)
endfunction()

# Sets `hash` from `source` and all that it uses, directly or not. As a macro it remembers each file that it has read.
macro(fingerprint source)
  set(reached "")
  set(pending ${source})
  while(pending)
    list(APPEND reached ${pending})
    set(next "")
    foreach(file IN LISTS pending)
      if(NOT DEFINED hash_of_${file})
        file(SHA1 "${ROOT}/${file}" hash_of_${file})
        files_used_by(${file} used_by_${file})
      endif()
      list(APPEND next ${used_by_${file}})
    endforeach()
    list(REMOVE_DUPLICATES next)
    list(REMOVE_ITEM next ${reached})
    set(pending ${next})
  endwhile()
  list(SORT reached)
  set(hashes "")
  foreach(file IN LISTS reached)
    string(APPEND hashes ${hash_of_${file}})
  endforeach()
  string(SHA1 hash "${hashes}")
endmacro()

file(GLOB_RECURSE sources RELATIVE "${ROOT}" "${ROOT}/methods/*.cpp" "${ROOT}/simulation/scenarios/*.cpp")
set(table "")
foreach(source IN LISTS sources ITEMS harness/run/measure.cpp harness/run/script_method.cpp gpu/runs/run.cpp)
  fingerprint(${source})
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
