
#include "core/base/strings.hpp"
#include "core/io/documents.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

/// What foreign_tables.py prints: the `codes` of labelled columns, or an `error`.
Json converter_answer(const std::vector<std::string>& arguments) {
  try {
    Subprocess converter(arguments);
    const std::optional<std::string> line = converter.read_line();
    return converter.wait() == 0 && line ? parse_json(*line)
                                         : Json{{"error", "its reader stopped, so it may be damaged"}};
  } catch (const std::runtime_error& error) {
    return {{"error", fmt::format("reading it needs Python ({})", error.what())}};
  }
}

TextSource converted_table(const Document& document, const std::string& format, const TableFormat& said) {
  const TemporaryFolder folder;
  const std::filesystem::path given = folder.path() / "table";
  const std::filesystem::path made = folder.path() / "table.csv";
  write_file(given, document.bytes);
  const Json answer =
      converter_answer({python(), "-B", resources() / "harness" / "system" / "foreign_tables.py", format, given, made,
                        std::to_string(unpacked_limit(document.bytes.size())), said.encoding});
  if (answer.contains("error"))
    throw NotText("{}: {}", document.name, excerpt(answer["error"].get<std::string>(), 300));
  TextSource source{document.name, read_bytes(made), said, false};
  source.format.delimiter = ',';
  source.format.decimal = '.';
  source.is_converted = true;
  answer.at("codes").get_to(source.codes);
  return source;
}

}  // namespace

void enable_foreign_tables() { set_table_converter(converted_table); }

}  // namespace driftmix
