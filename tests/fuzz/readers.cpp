// A libFuzzer target for the reader that FUZZ_READER names. Anything but success or an InputError is a fault.
#include <numeric>

#include "casestudy/read/export_file.hpp"
#include "casestudy/read/roster.hpp"
#include "casestudy/trial/components_file.hpp"
#include "core/io/files.hpp"
#include "core/io/series_file.hpp"
#include "core/model/model_file.hpp"
#include "harness/study/study.hpp"

namespace driftmix {
namespace {

void read_table(const std::string& text) {
  Notes notes;
  (void)read_series(Table(text, "input", {}, notes), {}, notes);
}

void read_export(const std::string& text) {
  Notes notes;
  (void)cgm::parse_export(text, "input", {}, notes);
}

void read_roster(const std::string& text) {
  Notes notes;
  cgm::Roster().add(text, "input", {}, true, notes);
}

void read_shared_components(const std::string& text) {
  Notes notes;
  (void)cgm::read_components(Table(text, "input", {}, notes), 2);
}

void read_and_query_model(const std::string& text) {
  const Model model = deserialise_model(text);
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
      {"model", read_and_query_model}, {"study", read_study_text}};
  static const char* const chosen = std::getenv("FUZZ_READER");
  static const auto read = readers.at(chosen != nullptr ? chosen : "table");
  try {
    read(decode_text({data, data + size}, "input"));
  } catch (const InputError&) {
    // A refusal that names its cause is a right answer.
  }
  return 0;
}
