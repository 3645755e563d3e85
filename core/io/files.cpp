#include "core/io/files.hpp"

#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <numeric>
#include <optional>
#include <system_error>
#include <utility>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

/// The bytes as UTF-8, or nothing if they are not valid in `encoding`. Without `keep`, it only checks them.
std::optional<std::string> convert(std::string_view bytes, const std::string& encoding, bool keep = true) {
  iconv_t handle = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(handle) == -1) {
    throw InputError("unknown encoding '{}'; `iconv -l` lists them", excerpt(encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(handle, iconv_close);
  std::string text;
  char* input = const_cast<char*>(bytes.data());
  std::array<char, 65536> buffer{};
  // The last call, without input, gives up a letter that was waiting for its accent.
  std::size_t left = bytes.size();
  for (bool is_last = false; !is_last;) {
    is_last = left == 0;
    char* output = buffer.data();
    std::size_t room = buffer.size();
    if (iconv(handle, is_last ? nullptr : &input, &left, &output, &room) == static_cast<std::size_t>(-1) &&
        errno != E2BIG)
      return std::nullopt;
    if (keep) text.append(buffer.data(), output);
  }
  return text;
}

bool is_utf8(std::string_view bytes) {
  const bool is_ascii =
      std::accumulate(bytes.begin(), bytes.end(), std::uint8_t{0}, std::bit_or<std::uint8_t>()) < 0x80;
  return is_ascii || convert(bytes, "UTF-8", false);
}

// No code page is detected. A table has too few words for that: ICU takes "°C" for UTF-16, and "cells/µL" for Big5.
constexpr const char* usual_code_page = "WINDOWS-1252";

/// The wide encoding that a byte-order mark declares, or that the zero bytes of ASCII text give away.
std::string wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  const std::size_t pairs = std::min<std::size_t>(bytes.size(), 512) / 2;
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < 2 * pairs; ++i) zeros[i % 2] += bytes[i] == 0 ? 1 : 0;
  if (2 * zeros[1] > pairs && 8 * zeros[0] < pairs) return "UTF-16LE";
  if (2 * zeros[0] > pairs && 8 * zeros[1] < pairs) return "UTF-16BE";
  return "";
}

void write_all(int file, std::string_view content) {
  while (!content.empty()) {
    const ssize_t written = write(file, content.data(), content.size());
    if (written < 0 && errno != EINTR) throw std::system_error(errno, std::generic_category());
    content.remove_prefix(std::max<ssize_t>(written, 0));
  }
}

}  // namespace

std::size_t unpacked_limit(std::size_t packed_bytes) {
  constexpr std::size_t always_unpacked = std::size_t{64} << 20U;
  constexpr std::size_t max_ratio = 100;  // Tables pack about tenfold.
  return std::max(always_unpacked, max_ratio * packed_bytes);
}

bool is_hidden_name(std::string_view name) {
  return (name.starts_with('.') && name != ".") || name.starts_with("~$") || name == "__MACOSX";
}

std::string read_bytes(const fs::path& path, std::size_t max_bytes) {
  std::error_code unsized;
  if (fs::is_directory(path, unsized)) throw InputError("{} is a folder, not a file", path.string());
  const std::size_t size = fs::file_size(path, unsized);
  std::size_t limit = max_bytes;
  const auto too_large = [&] {
    return InputError("{} is over the limit of {} MiB, unpacked", path.string(), limit >> 20U);
  };
  if (!unsized && size > limit) throw too_large();

  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(
      path == "-" ? gzdopen(dup(STDIN_FILENO), "rb") : gzopen(path.c_str(), "rb"), gzclose);
  if (!file) throw InputError("cannot open {}: {}", path.string(), std::strerror(errno));
  std::string bytes;
  bytes.reserve(unsized ? 0 : size);
  std::array<char, 65536> buffer{};
  for (int length = 0; (length = gzread(file.get(), buffer.data(), buffer.size())) > 0;) {
    const auto packed = gzoffset(file.get());  // Negative for a pipe.
    if (packed >= 0) limit = std::min(max_bytes, unpacked_limit(packed));
    if (bytes.size() + length > limit) throw too_large();
    bytes.append(buffer.data(), length);
  }
  int status = Z_OK;
  const char* problem = gzerror(file.get(), &status);
  if (status != Z_OK) throw InputError("cannot read {}; it may be damaged or cut short", problem);
  return bytes;
}

std::string decode_text(std::string bytes, const std::string& name, const TextOptions& options) {
  if (bytes.starts_with("PK\3\4")) throw NotText("{} is a zip archive or a spreadsheet, where text is expected", name);
  if (bytes.starts_with("\xD0\xCF\x11\xE0"))
    throw NotText("{} is an old or encrypted spreadsheet; save it as .xlsx without a password, or as CSV", name);
  std::string encoding = wide_encoding(bytes);
  if (encoding.empty() && !bytes.starts_with("\ufeff")) encoding = options.encoding;
  const bool is_declared = !encoding.empty();
  if (!is_declared && !is_utf8(bytes)) encoding = usual_code_page;
  if (!encoding.empty()) {
    std::optional<std::string> text = convert(bytes, encoding);
    if (!text && !is_declared && contains(bytes, "\0"sv)) throw NotText("{} is not a text file", name);
    if (!text) throw InputError("{} is not valid {}; {} names another", name, encoding, option_name("encoding"));
    bytes = std::move(*text);
  }
  if (!is_declared && !encoding.empty() && options.notes != nullptr) {
    options.notes->push_back(
        fmt::format("{} is not UTF-8; read it as {} ({} names another)", name, encoding, option_name("encoding")));
  }
  if (bytes.starts_with("\ufeff")) bytes.erase(0, 3);
  while (bytes.ends_with('\x1A') || bytes.ends_with('\0')) bytes.pop_back();  // End marks and padding of old programs.
  if (contains(bytes, "\0"sv)) throw NotText("{} is not a text file", name);
  return bytes;
}

std::string read_text(const fs::path& path, const TextOptions& options) {
  return decode_text(read_bytes(path, options.max_bytes), path.string(), options);
}

void write_file(const fs::path& path, std::string_view content, Sync sync) {
  write_pieces(
      path, [&](const PieceWriter& write) { write(content); }, sync);
}

void write_pieces(const fs::path& path, const std::function<void(const PieceWriter&)>& produce, Sync sync) {
  const auto write_to = [&](int file) { produce([file](std::string_view piece) { write_all(file, piece); }); };
  std::error_code ignored;
  if (path == "-") return write_to(STDOUT_FILENO);
  if (fs::is_directory(path, ignored)) throw InputError("cannot write {}: it is a folder", path.string());
  const bool exists = fs::exists(path, ignored);
  const bool device = exists && !fs::is_regular_file(path, ignored);  // A pipe or terminal cannot be replaced.
  const fs::path target = exists && !device ? fs::canonical(path) : path;
  const fs::path aside =
      device ? target : target.parent_path() / fmt::format(".{:x}.{}.part", stable_hash(target.string()), getpid());
  if (target.has_parent_path()) fs::create_directories(target.parent_path(), ignored);
  int file = open(aside.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  try {
    if (file < 0) throw std::system_error(errno, std::generic_category());
    write_to(file);
    const bool synced = device || sync == Sync::later || fdatasync(file) == 0;
    if (!synced || close(std::exchange(file, -1)) != 0) throw std::system_error(errno, std::generic_category());
    if (exists && !device) fs::permissions(aside, fs::status(target).permissions(), ignored);
    if (!device) fs::rename(aside, target);
  } catch (const std::system_error& error) {
    if (file >= 0) close(file);
    if (!device) fs::remove(aside, ignored);
    throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), error.code().message()));
  }
}

TemporaryFolder::TemporaryFolder() {
  std::string name = fs::temp_directory_path() / "driftmix-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) throw std::system_error(errno, std::generic_category(), "cannot create " + name);
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

}  // namespace driftmix
