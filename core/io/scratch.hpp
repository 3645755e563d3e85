#pragma once

#include <atomic>

#include "core/io/packing.hpp"

namespace driftmix {

/// Room on the disk for what would not fit in memory. Its file has no name, so nothing stays behind, however the
/// process ends. Threads may share it.
class Scratch {
 public:
  struct Place {
    std::int64_t offset = 0;
    std::int64_t size = 0;
  };

  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  /// Throws std::runtime_error if the disk is full.
  [[nodiscard]] Place put(std::string_view bytes);
  [[nodiscard]] std::string get(Place place) const;

 private:
  int file_;
  std::atomic<std::int64_t> end_ = 0;
};

}  // namespace driftmix
