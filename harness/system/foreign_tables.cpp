#include <cstring>

#include "core/base/strings.hpp"
#include "core/io/documents.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

/// What foreign_tables.py prints: the `tables`, or an `error`.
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

/// Takes so many numbers off the front of `bytes`.
std::vector<double> take_numbers(std::string_view& bytes, std::size_t size) {
  if (size > bytes.size() / sizeof(double)) throw std::runtime_error("the reader of a table gave too few cells");
  std::vector<double> numbers(size);
  if (size > 0) std::memcpy(numbers.data(), bytes.data(), size * sizeof(double));
  bytes.remove_prefix(size * sizeof(double));
  return numbers;
}

std::vector<std::pair<std::string, FramePtr>> converted_tables(const Document& document, const std::string& format,
                                                               const TableFormat& said) {
  const TemporaryFolder folder;
  const std::filesystem::path given = folder.path() / "table";
  const std::filesystem::path made = folder.path() / "cells";
  write_file(given, document.bytes);
  const Json answer =
      converter_answer({python(), "-B", resources() / "harness" / "system" / "foreign_tables.py", format, given, made,
                        std::to_string(unpacked_limit(document.bytes.size())), said.encoding});
  if (answer.contains("error"))
    throw InputError("{}: {}", document.name, excerpt(answer["error"].get<std::string>(), 300));
  const std::string bytes = read_bytes(made);
  std::string_view rest = std::string_view(bytes).substr(1);  // The first byte keeps the others from passing for gzip.
  std::vector<std::pair<std::string, FramePtr>> tables;
  for (const Json& table : answer.at("tables")) {
    const auto frame = std::make_shared<Frame>();
    for (const Json& own : table.at("columns")) {
      frame->append({own.at("name"), kind_named(own.at("kind")), take_numbers(rest, own.at("values")), own.at("labels"),
                     own.at("codes"), own.at("duration_unit"), take_numbers(rest, own.at("utc_offsets"))});
    }
    tables.emplace_back(table.at("name"), frame);
  }
  return tables;
}

}  // namespace

void enable_foreign_tables() { set_table_converter(converted_tables); }

}  // namespace driftmix
