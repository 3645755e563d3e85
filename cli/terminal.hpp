#pragma once

#include "cli/commands/command.hpp"

namespace driftmix::cli {

/// Prints tables to standard output, and notes to standard error. If DRIFTMIX_NOTES names a file, a program is
/// listening: the notes and any error also go there as a table of `kind` and `text`, and name options without dashes.
class Terminal final : public commands::Caller {
 public:
  Terminal();

  void give(const Frame& table) override;
  void fail(const std::string& reason) override { throw std::runtime_error(reason); }
  [[nodiscard]] bool is_embedded() const override { return false; }
  /// Says the `error`, if there is one, and returns `status`.
  [[nodiscard]] int finish(int status, const std::string& error = "");

 private:
  void hear(commands::NoteKind kind, const std::string& text) override;

  std::string notes_path_;
  Frame heard_{"kind", "text"};
  bool has_header_ = false;
};

/// `--date-order` for "date_order".
[[nodiscard]] std::string dashed(std::string_view name);

}  // namespace driftmix::cli
