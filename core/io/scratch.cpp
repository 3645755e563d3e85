#include "core/io/scratch.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <system_error>

namespace driftmix {
namespace {

int nameless_file() {
  std::string name = std::filesystem::temp_directory_path() / "driftmix-XXXXXX";
  const int file = mkostemp(name.data(), O_CLOEXEC);
  if (file < 0) throw std::system_error(errno, std::generic_category(), "cannot create " + name);
  unlink(name.c_str());
  return file;
}

/// Repeats `transfer`, which is `pread` or `pwrite`, until all of a place is done.
template <class Transfer, class Byte>
void transfer_all(Transfer transfer, int file, Byte* bytes, Scratch::Place place) {
  for (std::int64_t done = 0; done < place.size;) {
    const ssize_t more = transfer(file, bytes + done, static_cast<std::size_t>(place.size - done), place.offset + done);
    if (more <= 0) {
      throw std::system_error(errno, std::generic_category(),
                              fmt::format("cannot use a temporary file in {} (TMPDIR names another folder)",
                                          std::filesystem::temp_directory_path().string()));
    }
    done += more;
  }
}

}  // namespace

Scratch::Scratch() : file_(nameless_file()) {}

Scratch::~Scratch() { close(file_); }

Scratch::Place Scratch::put(std::string_view bytes) {
  const Place place{end_.fetch_add(count(bytes)), count(bytes)};
  transfer_all(pwrite, file_, bytes.data(), place);
  return place;
}

std::string Scratch::get(Place place) const {
  std::string bytes(place.size, 0);
  transfer_all(pread, file_, bytes.data(), place);
  return bytes;
}

}  // namespace driftmix
