#include "core/model/model_file.hpp"

#include "core/base/strings.hpp"
#include "core/io/files.hpp"

namespace driftmix {
namespace {

constexpr const char* format_name = "driftmix model";
constexpr Index format_version = 2;

Model read_model(const Json& saved) {
  expect(saved.is_object() && saved.contains("format") && saved["format"] == format_name, "not a driftmix model");
  const Index version = load_integer(saved, "version", 1, 1000000);
  if (version > format_version) {
    throw InputError("the model has format version {}, and this driftmix reads up to {}; upgrade it", version,
                     format_version);
  }
  const Method& method = find_method(saved.at("method"));
  const Json& time = saved.at("time");
  const Json& values = saved.at("values");
  const Columns columns{time.at("name"), values.at("names"), time.at("dated")};
  const Index dim = count(columns.values);
  expect(dim >= 1 && dim <= method.max_dim, "the number of value columns is out of range");
  const Vector range = load_vector(time, "range", 2);
  const Scaling scaling{range[0], range[1], load_vector(values, "centre", dim), load_vector(values, "spread", dim)};
  expect(range[0] <= range[1] && std::isfinite(range[1] - range[0]), "the time range is reversed or too wide");
  expect(!columns.dated || range.cwiseAbs().maxCoeff() < 4e6, "the dates are out of range");
  expect(scaling.spread.minCoeff() > 1e-140 && scaling.spread.maxCoeff() < 1e140, "'spread' is out of range");
  const Json& report = saved.at("fit");
  const Model model(
      method.name, columns, scaling,
      {method.load(saved.at("parameters"), dim),
       {report.at("options"), report.at("stop"), static_cast<int>(load_integer(report, "candidates", 0, 1000000))}});
  for (const double t : range) {
    expect(model.at(t)->logpdf(scaling.centre.transpose()).allFinite(), "its parameters give no finite density");
  }
  return model;
}

}  // namespace

std::string serialise_model(const Model& model) {
  const Scaling& scaling = model.scaling();
  const Columns& columns = model.columns();
  const FitReport& report = model.report();
  const Json saved{
      {"format", format_name},
      {"version", format_version},
      {"method", model.method()},
      {"time", {{"name", columns.time}, {"dated", columns.dated}, {"range", {scaling.start, scaling.end}}}},
      {"values",
       {{"names", columns.values}, {"centre", save_vector(scaling.centre)}, {"spread", save_vector(scaling.spread)}}},
      {"fit", {{"options", report.options}, {"stop", report.stop}, {"candidates", report.candidates}}},
      {"parameters", model.process().save()}};
  return dump_json(saved) + '\n';
}

Model deserialise_model(std::string_view text) {
  try {
    return read_model(parse_json(text));
  } catch (const InputError&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw InputError("the model is damaged: {}", excerpt(error.what(), 160));
  }
}

void save_model(const Model& model, const std::filesystem::path& path) { write_file(path, serialise_model(model)); }

Model load_model(const std::filesystem::path& path) {
  const std::string text = read_text(path, {.max_bytes = std::size_t{512} << 20U});
  try {
    return deserialise_model(text);
  } catch (const InputError& error) {
    throw InputError("{}: {}", path.string(), error.what());
  }
}

}  // namespace driftmix
