#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "core/base/error.hpp"
#include "driftmix/data.hpp"

namespace driftmix {

/// The error for a file that holds something other than text.
struct NotText : InputError {
  using InputError::InputError;
};

struct TextOptions {
  std::string encoding{};  ///< An iconv name, for files that are neither Unicode nor Windows-1252.
  std::size_t max_bytes = std::size_t{2} << 30U;
  Notes* notes = nullptr;
};

/// The most that a packed file of this size may unpack to.
[[nodiscard]] std::size_t unpacked_limit(std::size_t packed_bytes);
/// Whether a file or folder with this name is one that systems and spreadsheets leave beside the real ones.
[[nodiscard]] bool is_hidden_name(std::string_view name);

/// The bytes of a file, or of standard input for "-", unpacked if they are gzip. Throws InputError if it is missing or
/// too large.
[[nodiscard]] std::string read_bytes(const std::filesystem::path& path,
                                     std::size_t max_bytes = TextOptions().max_bytes);
/// A file, or standard input for "-", unzipped and as UTF-8. Throws InputError if it is missing, too large or no text.
[[nodiscard]] std::string read_text(const std::filesystem::path& path, const TextOptions& options = {});
/// Bytes as UTF-8, without a byte-order mark. `name` is for messages.
[[nodiscard]] std::string decode_text(std::string bytes, const std::string& name, const TextOptions& options = {});

/// When a file must be on the disk. A writer of many files that can be checked syncs them all at once, later.
enum class Sync { now, later };

/// Writes beside `path` and renames, so a failure leaves the old file whole. Creates missing folders.
void write_file(const std::filesystem::path& path, std::string_view content, Sync sync = Sync::now);
/// The same for content that need never be in memory as a whole.
using PieceWriter = std::function<void(std::string_view)>;
void write_pieces(const std::filesystem::path& path, const std::function<void(const PieceWriter&)>& produce,
                  Sync sync = Sync::now);

/// A new folder that is removed again, with all that it holds.
class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace driftmix
