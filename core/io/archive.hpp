#pragma once

#include <memory>

#include "core/io/files.hpp"

struct zip;

namespace driftmix {

/// How much one file may still unpack to, with all that is nested in it.
class Allowance {
 public:
  Allowance(std::string name, std::size_t packed_bytes);
  /// Call it before allocating. Throws InputError once the bytes are too many.
  void spend(std::size_t bytes);

 private:
  std::string name_;
  std::size_t limit_;
  std::size_t spent_ = 0;
};

[[nodiscard]] bool is_zip(std::string_view bytes);

/// A zip archive in memory. The document and the allowance must outlive it.
class Archive {
 public:
  Archive(const Document& document, Allowance& allowance);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] Allowance& allowance() const { return allowance_; }
  /// The paths of its files, sorted.
  [[nodiscard]] const std::vector<std::string>& members() const { return members_; }
  [[nodiscard]] bool has(const std::string& member) const;
  /// Throws InputError if the member is missing, damaged, encrypted or too large.
  [[nodiscard]] std::string read(const std::string& member) const;

 private:
  std::string name_;
  Allowance& allowance_;
  std::unique_ptr<zip, void (*)(zip*)> zip_;
  std::vector<std::string> members_;
};

/// The bytes, unpacked if they are gzip.
[[nodiscard]] std::string gunzip(Document document, Allowance& allowance);

}  // namespace driftmix
