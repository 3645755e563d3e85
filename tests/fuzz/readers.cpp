// A libFuzzer target for the reader that FUZZ_READER names. Anything but success or an InputError is a fault.
#include <zip.h>

#include <numeric>

#include "analysis/queries/queries.hpp"
#include "casestudy/read/export_file.hpp"
#include "casestudy/read/roster.hpp"
#include "casestudy/trial/components_file.hpp"
#include "core/io/documents.hpp"
#include "core/io/series_file.hpp"
#include "core/model/model_file.hpp"
#include "core/model/subject_curves.hpp"
#include "harness/study/study.hpp"

namespace driftmix {
namespace {

void read_table(const std::string& text) {
  Notes notes;
  (void)read_series(Table(text, "input", {}, notes), {}, notes);
}

void read_export(const std::string& text) {
  Notes notes;
  (void)cgm::parse_export({"input", text, {}, false}, {}, notes);
}

/// A zip archive or a workbook of exports.
void read_archive(const std::string& bytes) {
  Notes notes;
  for_each_text({"input", bytes}, {}, notes,
                [&](const TextSource& source) { (void)cgm::parse_export(source, {}, notes); });
}

/// One part of a workbook, which its first byte chooses. Changes to a whole one would mostly just break the archive.
void read_workbook_part(const std::string& text) {
  std::vector<std::pair<const char*, std::string>> parts{
      {"xl/worksheets/a.xml", R"(<a><row><c t="s"><v>0</v></c><c s="0"><v>45000.5</v></c></row></a>)"},
      {"xl/styles.xml", R"(<cellXfs><xf numFmtId="22"/></cellXfs>)"},
      {"xl/sharedStrings.xml", "<si><t>time</t></si>"},
      {"xl/workbook.xml", R"(<sheet name="a" id="1"/>)"},
      {"xl/_rels/workbook.xml.rels", R"(<r><a Id="1" Type="/worksheet" Target="worksheets/a.xml"/>
        <a Type="/styles" Target="styles.xml"/><a Type="/sharedStrings" Target="sharedStrings.xml"/></r>)"},
      {"_rels/.rels", R"(<a Type="/officeDocument" Target="xl/workbook.xml"/>)"}};
  if (!text.empty()) parts[static_cast<unsigned char>(text[0] - '0') % parts.size()].second = text.substr(1);
  zip_source_t* memory = zip_source_buffer_create(nullptr, 0, 0, nullptr);
  zip_source_keep(memory);
  zip_t* archive = zip_open_from_source(memory, ZIP_TRUNCATE, nullptr);
  for (const auto& [name, content] : parts) {
    const zip_int64_t added =
        zip_file_add(archive, name, zip_source_buffer(archive, content.data(), content.size(), 0), 0);
    zip_set_file_compression(archive, added, ZIP_CM_STORE, 0);
  }
  zip_close(archive);
  std::string bytes(text.size() + 4096, '\0');
  zip_source_open(memory);
  bytes.resize(zip_source_read(memory, bytes.data(), bytes.size()));
  zip_source_free(memory);
  Notes notes;
  (void)read_series(Table(only_table({"input", bytes}, {}, notes), notes), {}, notes);
}

void read_roster(const std::string& text) {
  Notes notes;
  cgm::Roster().add({"input", text, {}, false}, true, notes);
}

void read_shared_components(const std::string& text) {
  Notes notes;
  (void)cgm::read_components(Table(text, "input", {}, notes), 2);
}

void read_and_query_model(const std::string& text) {
  const Model loaded = deserialise_model(text);
  if (!loaded.subjects().empty()) (void)subject_weight_table(loaded, to_vector({0, 1}), {});
  const Model model = loaded.member(loaded.groups().size() - 1);
  const DistributionPtr middle = model.at(std::midpoint(model.scaling().start, model.scaling().end));
  Rng rng(1);
  if (middle->logpdf(middle->sample(2, rng)).hasNaN()) throw std::logic_error("a loaded model gives NaN");
}

void read_study_text(const std::string& text) {
  if (text.find("script") == std::string::npos) (void)parse_study(text, "input.toml");  // It must open no files.
}

/// Replaces or removes one value of a JSON document. Changes to its bytes would mostly just break the syntax.
void mutate_value(Json& document, Rng& rng) {
  const Json odd{0,      -1,    1,       2,     1e-320,   1e-30,   1e11,          1e30,          1e200,
                 -1e308, 1e308, 1 << 30, "rk4", "dopri5", nullptr, Json::array(), Json::object()};
  Json* node = &document;
  while (node->is_structured() && !node->empty() && (node == &document || rng.below(8) > 0)) {
    const auto child = std::next(node->begin(), rng.below(count(*node)));
    if (rng.below(30) == 0) return void(node->erase(child));
    node = &*child;
  }
  *node = odd[rng.below(count(odd))];
}

}  // namespace
}  // namespace driftmix

// libFuzzer fixes these names.
extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t max_size);

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t max_size,
                                               unsigned seed) {
  using namespace driftmix;
  Rng rng(seed);
  if (size > 0 && size < 8000 && (data[0] == '{' || data[0] == '[') && rng.below(4) > 0) {
    Json document = Json::parse(data, data + size, nullptr, false);
    if (document.is_structured()) {
      mutate_value(document, rng);
      const std::string text = dump_json(document);
      if (text.size() <= max_size) return std::ranges::copy(text, data).out - data;
    }
  }
  return LLVMFuzzerMutate(data, size, max_size);
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace driftmix;
  static const std::map<std::string, void (*)(const std::string&)> readers{
      {"table", read_table},           {"export", read_export},
      {"roster", read_roster},         {"components", read_shared_components},
      {"model", read_and_query_model}, {"study", read_study_text},
      {"archive", read_archive},       {"workbook", read_workbook_part}};
  static const char* const chosen = std::getenv("FUZZ_READER");
  static const auto read = readers.at(chosen != nullptr ? chosen : "table");
  try {
    const std::string bytes(data, data + size);
    read(read == read_archive ? bytes : decode_text(bytes, "input"));
  } catch (const InputError&) {
    // A refusal that names its cause is a right answer.
  }
  return 0;
}
