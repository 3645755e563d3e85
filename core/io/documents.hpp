#pragma once

#include <functional>

#include "core/io/csv_reader.hpp"
#include "core/io/files.hpp"

// One file may hold many tables: the files of a zip archive, and the sheets of a workbook.
namespace driftmix {

/// The text of a file, of a file in an archive, or of a sheet.
struct TextSource {
  std::string name;  ///< For what is inside a file, that file's name and then a slash and its own.
  std::string text;  ///< UTF-8.
  TableFormat format;
  bool packed;            ///< Whether it was inside an archive or a workbook.
  FramePtr frame{};       ///< Typed columns, in place of the text.
  bool is_sheet = false;  ///< Its text is spelt from a sheet's cells, which keep their types.

  [[nodiscard]] static TextSource of(FramePtr frame, const TableFormat& format) {
    return {"the data frame", "", format, false, std::move(frame)};
  }
  /// It stands before the first row, and must not outlive this.
  [[nodiscard]] CsvReader rows() const {
    return frame ? CsvReader(*frame, name) : CsvReader(text, name, is_sheet ? ',' : format.delimiter, is_sheet);
  }
};

/// Reads the tables in a file of a statistical package or of Apache Arrow, each with its name there. `format` is
/// "parquet", "feather", "dta", "sav", "por", "xpt" or "sas7bdat". It throws InputError if it cannot.
using TableConverter = std::vector<std::pair<std::string, FramePtr>> (*)(const Document& document,
                                                                         const std::string& format,
                                                                         const TableFormat& said);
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
