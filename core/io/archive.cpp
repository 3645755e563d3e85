#include "core/io/archive.hpp"

#include <zip.h>
#include <zlib.h>

#include <algorithm>
#include <array>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

constexpr zip_int64_t max_members = 100000;

zip* open_zip(const Document& document) {
  zip_error_t error;
  zip_error_init(&error);
  zip_source_t* source = zip_source_buffer_create(document.bytes.data(), document.bytes.size(), 0, &error);
  zip* opened = source != nullptr ? zip_open_from_source(source, ZIP_RDONLY, &error) : nullptr;
  zip_error_fini(&error);
  if (opened != nullptr) return opened;
  zip_source_free(source);
  throw InputError("{} is a zip archive or a spreadsheet that is damaged or cut short", document.name);
}

}  // namespace

Allowance::Allowance(std::string name, std::size_t packed_bytes)
    : name_(std::move(name)), limit_(unpacked_limit(packed_bytes)) {}

void Allowance::spend(std::size_t bytes) {
  if (bytes > limit_ - spent_) throw InputError("{} is over the limit of {} MiB, unpacked", name_, limit_ >> 20U);
  spent_ += bytes;
}

bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6"); }

Archive::Archive(const Document& document, Allowance& allowance)
    : name_(document.name), allowance_(allowance), zip_(open_zip(document), zip_discard) {
  const zip_int64_t entries = zip_get_num_entries(zip_.get(), 0);
  if (entries > max_members) throw InputError("{} holds over {} files", name_, max_members);
  for (zip_int64_t i = 0; i < entries; ++i) {
    const char* member = zip_get_name(zip_.get(), i, 0);
    if (member != nullptr && !std::string_view(member).ends_with('/')) members_.emplace_back(member);
  }
  std::ranges::sort(members_);
  if (const auto twice = std::ranges::adjacent_find(members_); twice != members_.end())
    throw InputError("{} holds two files called '{}'; unpack it, and keep the right one", name_, excerpt(*twice));
}

bool Archive::has(const std::string& member) const { return std::ranges::binary_search(members_, member); }

std::string Archive::read(const std::string& member) const {
  const auto unreadable = [&](const char* cause) {
    return InputError("cannot read '{}' in {}: {}", excerpt(member), name_, cause);
  };
  zip_stat_t stat;
  if (zip_stat(zip_.get(), member.c_str(), 0, &stat) != 0) throw unreadable(zip_strerror(zip_.get()));
  if (stat.size > TextOptions().max_bytes) throw unreadable("it is over the limit of 2048 MiB, unpacked");
  allowance_.spend(stat.size);
  const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(zip_fopen(zip_.get(), member.c_str(), 0), zip_fclose);
  if (!file) throw unreadable(zip_strerror(zip_.get()));
  std::string bytes(stat.size, '\0');
  const bool whole = zip_fread(file.get(), bytes.data(), bytes.size()) == static_cast<zip_int64_t>(bytes.size());
  char beyond = 0;  // Reading past the end verifies the checksum, and that the size was true.
  if (!whole || zip_fread(file.get(), &beyond, 1) != 0) throw unreadable("it is damaged");
  return bytes;
}

std::string gunzip(Document document, Allowance& allowance) {
  constexpr int gzip_window = MAX_WBITS + 16;
  if (!document.bytes.starts_with("\x1F\x8B")) return std::move(document.bytes);
  z_stream stream{};
  if (inflateInit2(&stream, gzip_window) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(document.bytes.data());
  stream.avail_in = static_cast<uInt>(document.bytes.size());
  std::string bytes;
  std::array<char, 65536> buffer{};
  for (int status = Z_OK; status != Z_STREAM_END || stream.avail_in > 0;) {
    if (status == Z_STREAM_END) inflateReset(&stream);  // Joined files follow one another.
    stream.next_out = reinterpret_cast<Bytef*>(buffer.data());
    stream.avail_out = buffer.size();
    status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END)
      throw InputError("cannot read {}; it may be damaged or cut short", document.name);
    allowance.spend(buffer.size() - stream.avail_out);
    bytes.append(buffer.data(), buffer.size() - stream.avail_out);
  }
  return bytes;
}

}  // namespace driftmix
