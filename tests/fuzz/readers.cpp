// A libFuzzer target for every reader of users' files. Anything but success or an InputError is a fault.
#include <numeric>

#include "casestudy/read/export_file.hpp"
#include "casestudy/read/roster.hpp"
#include "casestudy/trial/components_file.hpp"
#include "core/io/files.hpp"
#include "core/io/model_file.hpp"
#include "core/io/series_file.hpp"
#include "harness/study/study.hpp"

namespace driftmix {
namespace {

void query(const Model& model) {
  const double t = std::midpoint(model.scaling().start, model.scaling().end);
  Rng rng(1);
  if (model.at(t)->logpdf(model.at(t)->sample(2, rng)).hasNaN()) throw std::logic_error("a loaded model gives NaN");
}

void read_as_everything(const std::string& bytes) {
  Notes notes;
  std::string text;
  const std::vector<std::function<void()>> readers{
      [&] { text = decode_text(bytes, "input"); },
      [&] { (void)read_series(Table(text, "input", {}, notes), {}, notes); },
      [&] { (void)cgm::parse_export(text, "input", {}, notes); },
      [&] { cgm::Roster().add(text, "input", {}, true, notes); },
      [&] { (void)cgm::read_components(Table(text, "input", {}, notes), 2); },
      [&] { query(deserialise_model(text)); },
      [&] {
        (void)parse_study(text.find("script") == std::string::npos ? text : "", "input.toml");
      }};  // It must open no files.
  for (const auto& read : readers) {
    try {
      read();
    } catch (const InputError&) {
      continue;
    }
  }
}

}  // namespace
}  // namespace driftmix

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data,
                                      std::size_t size) {  // NOLINT: libFuzzer fixes the name.
  driftmix::read_as_everything({data, data + size});
  return 0;
}
