# Run as a script at every build. Writes the commit, and the fingerprints of the code by which results are keyed.
cmake_policy(VERSION 3.22)

# Sets `files` to the C++ sources below the folders that follow.
function(sources_below)
  set(found "")
  foreach(folder IN LISTS ARGN)
    file(GLOB_RECURSE own RELATIVE "${ROOT}" "${ROOT}/${folder}/*.[ch]pp" "${ROOT}/${folder}/*.h" "${ROOT}/${folder}/*.cu")
    list(APPEND found ${own})
  endforeach()
  set(files ${found} PARENT_SCOPE)
endfunction()

# Sets `files` to `source` and the code of methods and scenarios that it reaches. To include one file of a method's
# folder is to reach all of it, and to look up another method by its name is to reach them all.
function(own_sources source)
  set(reached "")
  set(pending ${source})
  while(pending)
    list(POP_FRONT pending file)
    if(file IN_LIST reached OR NOT EXISTS "${ROOT}/${file}")
      continue()
    endif()
    list(APPEND reached ${file})
    file(READ "${ROOT}/${file}" text)
    string(REGEX MATCHALL "find_method\\([^)]*" lookups "${text}")
    string(REGEX MATCHALL "(\\.name = |_method\\()\"[^\"]+\"," registered "${text}")
    list(TRANSFORM registered REPLACE "^[^\"]*(.*),$" "find_method(\\1")
    list(REMOVE_ITEM lookups ${registered} "")
    if(lookups)
      sources_below(methods)
      set(files ${files} ${reached} PARENT_SCOPE)
      return()
    endif()
    file(STRINGS "${ROOT}/${file}" includes REGEX "^#include \"")
    list(TRANSFORM includes REPLACE "^#include \"([^\"]+)\".*" "\\1")
    cmake_path(GET file PARENT_PATH folder)
    list(TRANSFORM includes PREPEND "${folder}/" OUTPUT_VARIABLE neighbours)
    list(FILTER includes INCLUDE REGEX "^(methods|simulation/scenarios)/")
    string(REGEX REPLACE "\\.hpp$" ".cpp" implementation ${file})
    set(files "")
    if(folder MATCHES "^methods/")
      sources_below(${folder})
    endif()
    list(APPEND pending ${includes} ${neighbours} ${implementation} ${files})
    list(REMOVE_DUPLICATES pending)
  endwhile()
  set(files ${reached} PARENT_SCOPE)
endfunction()

# Adds the fingerprint of `files` and of any text that follows to the table, under a list of those files.
set(table "")
function(add_fingerprint name)
  set(hashes "${ARGN}")
  foreach(file IN LISTS files)
    file(SHA1 "${ROOT}/${file}" own)
    string(APPEND hashes ${own})
  endforeach()
  string(SHA1 hash "${hashes}")
  list(JOIN files "\n    // " listing)
  set(table "${table}    // ${listing}\n    {\"${name}\", \"${hash}\"},\n" PARENT_SCOPE)
endfunction()

# Each method and scenario has its own, so that an edit to one leaves the runs of the others alone.
set(claimed "")
file(GLOB sources RELATIVE "${ROOT}" "${ROOT}/methods/*.cpp" "${ROOT}/simulation/scenarios/*.cpp")
foreach(source IN LISTS sources)
  own_sources(${source})
  add_fingerprint(${source})
  list(APPEND claimed ${files})
endforeach()
# All else that a run may go through is part of every key, as are the compiler and its flags.
sources_below(include core methods simulation analysis harness/run harness/script harness/study)
list(REMOVE_ITEM files ${claimed})
list(APPEND files harness/sweep/job.cpp scripts/cmake/Settings.cmake)
add_fingerprint(harness/run "${COMPILER}" "${FLAGS}")
sources_below(harness/gpu)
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
