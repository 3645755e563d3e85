# Stops with the one command that supplies all that a build needs.
function(driftmix_stop_for)
  file(STRINGS ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../build-packages.txt packages)
  list(JOIN packages " " packages)
  list(JOIN ARGN ", " missing)
  message(FATAL_ERROR "driftmix cannot be built without: ${missing}.\n"
                      "On Debian 12, Ubuntu 24.04 or later, this command supplies all that it needs:\n"
                      "  sudo apt-get install ${packages}\n"
                      "On other systems, install a wheel, which needs none of them.")
endfunction()
