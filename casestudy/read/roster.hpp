#pragma once

#include "casestudy/read/layout.hpp"
#include "casestudy/read/records.hpp"
#include "core/io/documents.hpp"

namespace driftmix::cgm {

/// Who is in which arm, and when each began.
struct Roster {
  struct Entry {
    std::string arm;
    std::optional<std::int64_t> start;
    std::map<std::string, std::string> cells{};  ///< By heading.
  };
  std::map<std::string, Entry> subjects;
  std::map<std::string, std::string> id_of_file;  ///< For exports that carry no id.
  bool is_jdrf = false;

  /// Adds a table with an id column, and a column of arms or start dates. Returns false if the text is not one, and
  /// throws InputError if it contradicts what is known. Unless `named` by the user, a table needs an arm column.
  /// Arms that differ only in case or spacing are one.
  bool add(const TextSource& source, bool named, Notes& notes, const ColumnNames& names = {});
  bool add(const std::string& text, const std::string& name, const TableFormat& format, bool named, Notes& notes,
           const ColumnNames& names = {}) {
    return add({name, text, format, false}, named, notes, names);
  }

  /// The roster's spelling of an id: the same, or else the only one that differs just in case, spacing or leading
  /// zeros.
  [[nodiscard]] std::optional<std::string> find(const std::string& id) const;
};

/// Whether `Roster::add` could take a table that the user has not named.
[[nodiscard]] bool may_be_roster(const TextSource& source, const ColumnNames& names);

}  // namespace driftmix::cgm
