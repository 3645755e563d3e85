# Run as a script at every build. Writes the commit, and the fingerprints of the code by which results are keyed.
cmake_policy(VERSION 3.22)

# Sets `hash` from all C++ sources below the folders that follow.
function(hash_folders)
  set(hashes "")
  foreach(folder IN LISTS ARGN)
    file(GLOB_RECURSE files "${ROOT}/${folder}/*.[ch]pp" "${ROOT}/${folder}/*.cu")
    foreach(file IN LISTS files)
      file(SHA1 "${file}" own)
      string(APPEND hashes ${own})
    endforeach()
  endforeach()
  string(SHA1 hashes "${hashes}")
  set(hash ${hashes} PARENT_SCOPE)
endfunction()

# Sets `hash` from `source` and from the code of methods and scenarios that it includes, directly or not. So an edit to
# one method leaves the runs of the others alone.
function(hash_own_code source)
  set(reached "")
  set(hashes "")
  set(pending ${source})
  while(pending)
    list(POP_FRONT pending file)
    if(file IN_LIST reached OR NOT EXISTS "${ROOT}/${file}")
      continue()
    endif()
    list(APPEND reached ${file})
    file(SHA1 "${ROOT}/${file}" own)
    string(APPEND hashes ${own})
    file(STRINGS "${ROOT}/${file}" includes REGEX "^#include \"")
    list(TRANSFORM includes REPLACE "^#include \"([^\"]+)\".*" "\\1")
    cmake_path(GET file PARENT_PATH folder)
    list(TRANSFORM includes PREPEND "${folder}/" OUTPUT_VARIABLE neighbours)
    list(FILTER includes INCLUDE REGEX "^(methods|simulation)/")
    string(REGEX REPLACE "\\.hpp$" ".cpp" implementation ${file})
    list(APPEND pending ${includes} ${neighbours} ${implementation})
  endwhile()
  string(SHA1 hashes "${hashes}")
  set(hash ${hashes} PARENT_SCOPE)
endfunction()

set(table "")
macro(add_fingerprint name)
  string(APPEND table "    {\"${name}\", \"${hash}\"},\n")
endmacro()

file(GLOB sources RELATIVE "${ROOT}" "${ROOT}/methods/*.cpp" "${ROOT}/simulation/scenarios/*.cpp")
foreach(source IN LISTS sources ITEMS harness/run/script_method.cpp)
  hash_own_code(${source})
  add_fingerprint(${source})
endforeach()
# What every run goes through. It is part of every key.
hash_folders(include core analysis harness/run)
set(shared ${hash})
hash_own_code(simulation/scenario.cpp)
string(APPEND shared ${hash})
hash_own_code(simulation/scores.hpp)
string(SHA1 hash "${shared}${hash}")
add_fingerprint(harness/run)
hash_folders(harness/gpu)
add_fingerprint(harness/gpu)

execute_process(COMMAND git rev-parse --short=12 HEAD WORKING_DIRECTORY "${ROOT}" OUTPUT_VARIABLE commit
                OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
execute_process(COMMAND git status --porcelain -- include core methods simulation analysis harness casestudy cli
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
