#include "core/io/documents.hpp"

#include <algorithm>

#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"
#include "core/io/workbook.hpp"

namespace driftmix {
namespace {

bool is_hidden_member(const std::string& member) {
  return std::ranges::any_of(split(member, '/'), [](const std::string& name) { return is_hidden_name(name); });
}

TableConverter table_converter = nullptr;

/// As `TableConverter` names it, by a file's first bytes. It is empty for any other.
std::string foreign_format(std::string_view bytes) {
  using namespace std::string_view_literals;
  if (bytes.starts_with("PAR1") && (bytes.ends_with("PAR1") || bytes.starts_with("PAR1\x15"))) return "parquet";
  if (bytes.starts_with("ARROW1\0"sv)) return "feather";
  if (bytes.starts_with("$FL2@(#)") || bytes.starts_with("$FL3@(#)")) return "sav";
  if (bytes.size() > 60 && bytes.substr(40).starts_with("ASCII SPSS PORT FILE")) return "por";
  if (bytes.starts_with("HEADER RECORD*******LIB")) return "xpt";
  if (bytes.size() > 16 && bytes.substr(11, 5) == "\0\xC2\xEA\x81\x60"sv) return "sas7bdat";
  // Before Stata 13, a file starts with the number of its format, its byte order and a one.
  const bool is_old_stata =
      bytes.size() > 4 && bytes[0] >= 104 && bytes[0] <= 115 && (bytes[1] == 1 || bytes[1] == 2) && bytes[2] == 1;
  return is_old_stata || bytes.starts_with("<stata_dta>") ? "dta" : "";
}

struct TextVisitor {
  static constexpr int max_depth = 3;  // A workbook in an archive in an archive.

  const TableFormat& format;
  Notes& notes;
  const std::function<void(TextSource)>& visit;
  Allowance allowance;

  void unpack(Document document, int depth) {
    throw_if_cancelled();
    if (const std::string foreign = foreign_format(document.bytes); !foreign.empty())
      return unpack_foreign(document, foreign, depth);
    if (!is_zip(document.bytes)) {
      std::string text =
          decode_text(std::move(document.bytes), document.name, {.encoding = format.encoding, .notes = &notes});
      return visit({document.name, std::move(text), format, depth > 0});
    }
    if (depth == max_depth) throw InputError("{}: archives are nested over {} deep", document.name, max_depth);
    const Archive archive(document, allowance);
    if (Workbook::is_in(archive)) return unpack_sheets(archive);
    if (archive.has("mimetype") || archive.has("[Content_Types].xml"))
      throw NotText("{} is an office document, but no .xlsx workbook; save it as one, or as CSV", document.name);
    for (const std::string& member : archive.members()) {
      if (!is_hidden_member(member)) unpack_member(archive, member, depth + 1);
    }
  }

  void unpack_foreign(const Document& document, const std::string& foreign, int depth) {
    if (table_converter == nullptr)
      throw InputError("{} is a .{} file, which this program cannot read", document.name, foreign);
    const auto tables = table_converter(document, foreign, format);
    for (const auto& [name, frame] : tables) {
      allowance.spend(2 * frame->rows() * frame->columns().size());  // The least that they would take as text.
      const bool is_alone = tables.size() == 1;
      visit(
          {is_alone ? document.name : document.name + "/" + excerpt(name), "", format, depth > 0 || !is_alone, frame});
    }
  }

  void unpack_member(const Archive& archive, const std::string& member, int depth) {
    const std::string name = archive.name() + "/" + excerpt(member, 300);
    try {
      unpack({name, gunzip({name, archive.read(member)}, allowance)}, depth);
    } catch (const NotText& error) {
      notes.push_back(fmt::format("skipped a file: {}", error.what()));
    }
  }

  void unpack_sheets(const Archive& archive) {
    const Workbook workbook(archive);
    std::vector<std::string> names;
    bool found = format.sheet.empty();
    for (const Workbook::Sheet& sheet : workbook.sheets()) {
      names.push_back(sheet.name);
      const bool chosen = !format.sheet.empty() && lower(sheet.name) == lower(format.sheet);
      found = found || chosen;
      if (sheet.hidden && format.sheet.empty())
        notes.push_back(fmt::format("{}: skipped the hidden sheet '{}'", archive.name(), excerpt(sheet.name)));
      if (!chosen && (sheet.hidden || !format.sheet.empty())) continue;
      std::string text = workbook.csv(sheet);
      if (!text.empty())
        visit({archive.name() + "/" + excerpt(sheet.name), std::move(text), format, true, nullptr, true});
    }
    if (!found) throw InputError("{}: {}", archive.name(), unknown_name("sheet", format.sheet, names).what());
  }
};

/// Whether some rows near the top hold two numbers or dates, as a page of remarks does not.
bool holds_data(const TextSource& source) {
  constexpr int rows_seen = 200;
  int rows_with_data = 0;
  try {
    CsvReader row = source.rows();
    for (int seen = 0; seen < rows_seen && row.next(); ++seen)
      rows_with_data += std::ranges::count_if(row.row(), is_datum) >= 2 ? 1 : 0;
  } catch (const InputError&) {
    // Prose with a stray quote ends here.
  }
  return rows_with_data >= 2;
}

}  // namespace

void set_table_converter(TableConverter converter) { table_converter = converter; }

void for_each_text(Document document, const TableFormat& format, Notes& notes,
                   const std::function<void(TextSource)>& visit) {
  TextVisitor unpacker{format, notes, visit, {document.name, document.bytes.size()}};
  unpacker.unpack(std::move(document), 0);
}

TextSource only_table(Document document, const TableFormat& format, Notes& notes) {
  const std::string name = document.name;
  std::vector<TextSource> sources;
  for_each_text(std::move(document), format, notes, [&](TextSource source) { sources.push_back(std::move(source)); });
  if (sources.empty()) throw InputError("{} is empty", name);
  if (sources.size() == 1) return std::move(sources[0]);

  std::vector<std::string> parts;
  std::vector<std::size_t> candidates;
  for (std::size_t i = 0; i < sources.size(); ++i) {
    parts.push_back(sources[i].name.substr(name.size() + 1));
    if (format.sheet.empty() ? holds_data(sources[i]) : lower(parts[i]) == lower(format.sheet)) candidates.push_back(i);
  }
  if (candidates.size() != 1) {
    throw InputError("{} holds several tables ({}); choose one with {}", name,
                     excerpt(fmt::format("{}", fmt::join(parts, ", ")), 400), option_name("sheet"));
  }
  notes.push_back(fmt::format("{}: read '{}' ({} chooses another)", name, parts[candidates[0]], option_name("sheet")));
  return std::move(sources[candidates[0]]);
}

}  // namespace driftmix
