#pragma once

#include <functional>
#include <map>

#include "core/io/csv_reader.hpp"
#include "core/io/files.hpp"

// One file may hold many tables: the files of a zip archive, and the sheets of a workbook.
namespace driftmix {

/// The text of a file, of a file in an archive, or of a sheet.
struct TextSource {
  std::string name;           ///< For what is inside a file, that file's name and then a slash and its own.
  std::string text;           ///< UTF-8.
  TableFormat format;         ///< The user's, with what a workbook settles.
  bool packed;                ///< Whether it was inside an archive or a workbook.
  FramePtr frame{};           ///< Typed columns, in place of the text.
  bool is_converted = false;  ///< From a format that has a header and rows, and nothing else.
  /// For columns whose cells are the labels of numbers: the number of each label, by heading.
  std::map<std::string, std::map<std::string, double>> codes{};

  [[nodiscard]] static TextSource of(FramePtr frame, const TableFormat& format);
  /// It stands before the first row, and must not outlive this.
  [[nodiscard]] CsvReader rows() const {
    return frame ? CsvReader(*frame, name) : CsvReader(text, name, format.delimiter);
  }
};

/// Turns a file of a statistical package or of Apache Arrow into CSV. `format` is "parquet", "feather", "dta", "sav",
/// "xpt" or "sas7bdat". It throws NotText if it cannot.
using TableConverter = TextSource (*)(const Document& document, const std::string& format, const TableFormat& said);
/// Without one, such files are refused. A front end sets it once, before any other work.
void set_table_converter(TableConverter converter);

/// Visits each text in a file's bytes. In an archive, hidden files and those that are no text are passed over, as are
/// sheets that are empty, hidden, or not the one that `format` names. Throws NotText if the file itself is none of
/// these things, and InputError if it is damaged or unpacks to too much.
void for_each_text(Document document, const TableFormat& format, Notes& notes,
                   const std::function<void(TextSource)>& visit);

/// The one table in a file. Throws InputError, naming them, if there are several.
[[nodiscard]] TextSource only_table(Document document, const TableFormat& format, Notes& notes);

}  // namespace driftmix
