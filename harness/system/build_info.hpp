#pragma once

// Defined in a file that cmake/BuildInfo.cmake writes at every build.
namespace driftmix::build_info {

struct Fingerprint {
  const char* source;
  const char* hash;
};

extern const char* const version;
extern const char* const commit;
extern const char* const compiler;
extern const char* const source_folder;
extern const Fingerprint* const fingerprints;  ///< Ends with a null source.

}  // namespace driftmix::build_info
