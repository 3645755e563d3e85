#include "core/io/workbook.hpp"

#include <algorithm>

#include "core/base/dates.hpp"
#include "core/base/durations.hpp"
#include "core/base/strings.hpp"
#include "core/data/labels.hpp"
#include "core/io/xml.hpp"

namespace driftmix {
namespace {

using Shown = Workbook::Shown;

constexpr Index last_sheet_column = 16384;
constexpr Index last_sheet_row = 1048576;

void walk_part(const Archive& archive, const std::string& part, const XmlVisitor& visitor) {
  walk_xml(archive.read(part), fmt::format("{} ({})", archive.name(), excerpt(part)), visitor);
}

struct Relationship {
  std::string id;
  std::string type;  ///< The last word of its URI.
  std::string part;
};

/// The member of an archive that holds a part, whose name may be in any letter case.
std::string member_for(const Archive& archive, const std::filesystem::path& part) {
  const std::string name = part.lexically_normal().relative_path();
  const auto found = std::ranges::find(archive.members(), lower(name), lower);
  return found == archive.members().end() ? name : *found;
}

/// Those of a part, or for an empty name those of the whole package (ECMA-376, part 2).
std::vector<Relationship> relationships(const Archive& archive, const std::filesystem::path& part) {
  const std::string list = member_for(archive, part.parent_path() / "_rels" / (part.filename().string() + ".rels"));
  std::vector<Relationship> found;
  const auto add = [&](const XmlElement& element) {
    const std::string_view type = element["Type"];
    if (type.empty()) return;
    archive.allowance().spend(archive.members().size());  // For the search among them.
    found.push_back({std::string(element["Id"]), std::string(type.substr(type.rfind('/') + 1)),
                     member_for(archive, part.parent_path() / element["Target"])});
  };
  if (archive.has(list)) walk_part(archive, list, {.open = add});
  return found;
}

/// Empty for an archive that is no office document.
std::string main_part(const Archive& archive) {
  const std::vector<Relationship> all = relationships(archive, "");
  const auto found = std::ranges::find(all, "officeDocument", &Relationship::type);
  return found == all.end() ? "" : found->part;
}

/// A place in a list, or -1.
Index place_in(std::string_view text, Index size) {
  const double place = to_number(text).value_or(-1);
  return place >= 0 && place < static_cast<double>(size) ? static_cast<Index>(place) : -1;
}

Shown built_in_format(Index id) {
  const auto within = [id](Index first, Index last) { return id >= first && id <= last; };
  if (within(45, 47)) return Shown::duration;
  if (within(18, 21) || within(32, 33)) return Shown::clock;
  return within(14, 22) || within(27, 36) || within(50, 58) ? Shown::date : Shown::number;
}

/// Goes by the letters of a format's code that are not quoted, escaped or in brackets.
Shown custom_format(std::string_view code) {
  for (const char* elapsed : {"[h]", "[hh]", "[m]", "[mm]", "[s]", "[ss]"}) {
    if (contains(lower(code), elapsed)) return Shown::duration;
  }
  std::string letters;
  for (std::size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '"' || code[i] == '[') {
      i = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
    } else if (contains("\\_*", code.substr(i, 1))) {
      ++i;
    } else {
      letters += lower(code.substr(i, 1));
    }
  }
  if (contains(letters, "y") || contains(letters, "d") || contains(letters, "mmm")) return Shown::date;
  if (contains(letters, "h")) return Shown::clock;
  return contains(letters, "ss") || contains(letters, "m:s") ? Shown::duration : Shown::number;
}

/// The number of the column in a reference such as AB12, from one. It is zero if there are no letters.
Index column_number(std::string_view reference) {
  Index number = 0;
  for (const char letter : lower(reference.substr(0, 4))) {
    if (is_letter(letter)) number = 26 * number + (letter - 'a' + 1);
  }
  return number;
}

Index row_number(std::string_view reference) {
  return place_in(reference.substr(std::min(reference.find_first_of("0123456789"), reference.size())),
                  last_sheet_row + 1);
}

/// A sheet cannot tell "NA" as a label from a mark for a missing one, which is the more usual.
std::string quoted_cell(const std::string& text) {
  if (is_missing_label(text)) return std::string(trim(text));
  std::string cell = "\"";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c == '\n' || c == '\r' ? ' ' : c);
  return cell + '"';
}

/// Gathers the text of an element's `t` and `v` children, without the phonetic guides of East Asian text.
struct TextGatherer {
  std::string text;
  bool inside = false;
  bool phonetic = false;

  void mark(std::string_view element, bool opens) {
    if (element == "rPh") phonetic = opens;
    if (element == "t" || element == "v") inside = opens && !phonetic;
  }
  void add(std::string_view piece) {
    if (inside) text += piece;
  }
};

/// Lays cells out as CSV. A sheet stores only those that are filled, so gaps are paid for before they are written.
struct SheetText {
  const std::string& name;
  Allowance& allowance;
  std::string text{};
  Index row = 1;
  Index column = 1;

  void put(Index cell_row, Index cell_column, const std::string& cell) {
    if (cell_row < row || cell_row > last_sheet_row) throw InputError("{}: a sheet's rows are out of order", name);
    if (cell_row > row) column = 1;
    if (cell_column < column || cell_column > last_sheet_column)
      throw InputError("{}: the cells of row {} are out of order", name, cell_row);
    allowance.spend(cell_row - row + cell_column - column + cell.size());
    text.append(cell_row - row, '\n').append(cell_column - column, ',').append(cell);
    row = cell_row;
    column = cell_column;
  }
};

/// The cells of one row, with those that merged cells bring down from above.
class SheetRow {
 public:
  void add(Index column, std::string text, Index last_row) { cells_[column] = {std::move(text), last_row}; }

  void write(Index row, SheetText& sheet) {
    std::erase_if(cells_, [&](const auto& entry) { return entry.second.last_row < row; });
    for (const auto& [column, cell] : cells_) sheet.put(row, column, cell.text);
  }

 private:
  struct Held {
    std::string text;
    Index last_row;
  };
  std::map<Index, Held> cells_;
};

}  // namespace

bool Workbook::is_in(const Archive& archive) {
  const std::string part = main_part(archive);
  return std::ranges::count(relationships(archive, part), "worksheet", &Relationship::type) > 0 &&
         !part.ends_with(".bin");
}

Workbook::Workbook(const Archive& archive) : archive_(archive) {
  const std::string book = main_part(archive);
  std::map<std::string, std::string, std::less<>> parts;
  for (const auto& [id, type, part] : relationships(archive, book)) {
    if (type == "worksheet") parts[id] = part;
    if (type == "sharedStrings" && archive.has(part)) read_strings(part);
    if (type == "styles" && archive.has(part)) read_styles(part);
  }
  const auto add_sheet = [&](const XmlElement& element) {
    // An extension may have an element of the same name, without this attribute.
    if (element.name == "workbookPr" && !element["date1904"].empty())
      counts_from_1904_ = element["date1904"] == "1" || element["date1904"] == "true";
    const auto part = parts.find(element["id"]);
    if (element.name != "sheet" || part == parts.end()) return;
    sheets_.push_back({std::string(element["name"]), part->second, contains(lower(element["state"]), "hidden")});
    parts.erase(part);
  };
  walk_part(archive_, book, {.open = add_sheet});
}

void Workbook::read_strings(const std::string& part) {
  TextGatherer gathered;
  const auto close = [&](std::string_view element) {
    gathered.mark(element, false);
    if (element != "si") return;
    archive_.allowance().spend(sizeof(std::string));
    strings_.push_back(std::exchange(gathered.text, {}));
  };
  walk_part(archive_, part,
            {[&](const XmlElement& element) { gathered.mark(element.name, true); },
             [&](std::string_view piece) { gathered.add(piece); }, close});
}

void Workbook::read_styles(const std::string& part) {
  constexpr Index most_formats = 1 << 30;
  std::map<Index, Shown> custom;
  bool of_cells = false;
  const auto open = [&](const XmlElement& element) {
    const Index id = place_in(element["numFmtId"], most_formats);
    if (element.name == "numFmt") custom.emplace(id, custom_format(element["formatCode"]));
    if (element.name == "cellXfs") of_cells = true;
    if (element.name == "xf" && of_cells) styles_.push_back(custom.contains(id) ? custom.at(id) : built_in_format(id));
  };
  const auto close = [&](std::string_view element) { of_cells = of_cells && element != "cellXfs"; };
  walk_part(archive_, part, {.open = open, .close = close});
}

std::string Workbook::cell_text(const std::string& type, const std::string& style, const std::string& value) const {
  constexpr double days_to_1904 = 1462;
  constexpr double most_days = 3e6;  // Past the year 9999.
  if (type == "s") {
    const Index place = place_in(value, count(strings_));
    if (place < 0) throw InputError("{} is damaged: a cell refers to text that it lacks", archive_.name());
    return quoted_cell(strings_[place]);
  }
  if (type == "b") return value == "0" ? "FALSE" : "TRUE";
  const std::optional<double> number = type.empty() || type == "n" ? to_number(value) : std::nullopt;
  if (!number) return quoted_cell(value);
  const Index place = place_in(style, count(styles_));
  const Shown shown = place < 0 ? Shown::number : styles_[place];
  if (shown == Shown::number || std::abs(*number) > most_days) return fmt::format("{}", *number);
  const double seconds = serial_seconds(*number + (counts_from_1904_ ? days_to_1904 : 0));
  if (shown != Shown::duration && *number >= 0 && *number < 1) return format_clock(seconds);
  // The format of a time may hide a date.
  if (shown == Shown::date || is_serial_date(*number)) return format_date(seconds);
  return format_elapsed(*number * seconds_per_day);
}

std::map<std::pair<Index, Index>, Index> Workbook::merged_cells(std::string_view xml) const {
  std::map<std::pair<Index, Index>, Index> last_rows;
  const auto open = [&](const XmlElement& element) {
    const std::vector<std::string> corners = split(element["ref"], ':');
    if (element.name == "mergeCell" && corners.size() == 2)
      last_rows[{row_number(corners[0]), column_number(corners[0])}] = row_number(corners[1]);
  };
  if (contains(xml, "mergeCell")) walk_xml(xml, archive_.name(), {.open = open});
  return last_rows;
}

std::string Workbook::csv(const Sheet& sheet) const {
  const std::string xml = archive_.read(sheet.part);
  const std::map<std::pair<Index, Index>, Index> merged = merged_cells(xml);
  SheetRow cells;
  bool is_filled = false;
  SheetText laid_out{archive_.name(), archive_.allowance()};
  TextGatherer gathered;
  Index row = 0;
  Index column = 0;
  std::string type;
  std::string style;
  const auto open = [&](const XmlElement& element) {
    gathered.mark(element.name, true);
    const std::string_view reference = element["r"];  // Without one, rows and cells follow each other.
    if (element.name == "row") {
      row = reference.empty() ? row + 1 : place_in(reference, last_sheet_row + 1);
      column = 0;
    } else if (element.name == "c") {
      column = reference.empty() ? column + 1 : column_number(reference);
      type = element["t"];
      style = element["s"];
      gathered.text.clear();
    }
  };
  const auto close = [&](std::string_view element) {
    gathered.mark(element, false);
    if (element == "row" && std::exchange(is_filled, false)) cells.write(row, laid_out);
    if (element != "c" || gathered.text.empty()) return;
    const auto reach = merged.find({row, column});
    cells.add(column, cell_text(type, style, gathered.text),
              reach == merged.end() ? row : std::max(reach->second, row));
    is_filled = true;
  };
  walk_xml(xml, fmt::format("{} ({})", archive_.name(), excerpt(sheet.part)),
           {open, [&](std::string_view piece) { gathered.add(piece); }, close});
  return std::move(laid_out.text);
}

}  // namespace driftmix
