#pragma once

#include "casestudy/read/records.hpp"
#include "core/io/csv_reader.hpp"

namespace driftmix::cgm {

/// Who is in which arm, and when each began.
struct Roster {
  struct Entry {
    std::string arm;
    std::optional<std::int64_t> start;
  };
  std::map<std::string, Entry> subjects;
  std::map<std::string, std::string> id_of_file;  ///< For exports that carry no id.
  bool is_jdrf = false;

  /// Adds a table with an id column, and a column of arms or start dates. Returns false if the text is not one, and
  /// throws InputError if it contradicts what is known. Unless `named` by the user, a table needs an arm column.
  bool add(const std::string& text, const std::string& name, const TableFormat& format, bool named, Notes& notes);
};

}  // namespace driftmix::cgm
