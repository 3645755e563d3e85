// driftmix._core: the commands, and the types that they take and give. The Python files beside it convert those.
#include <nanobind/eigen/dense.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "analysis/queries/motion.hpp"
#include "analysis/queries/points.hpp"
#include "cli/commands/query.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/model/model_file.hpp"
#include "harness/sweep/report.hpp"
#include "harness/system/installation.hpp"
#include "python/bindings/program.hpp"

namespace driftmix::bindings {
namespace {

std::string as_keyword(std::string_view name, std::string_view value) {
  if (name == "extrapolate") return "model.extrapolating()";
  if (name == "forecast") return "model.forecasting()";
  if (const std::size_t equals = value.rfind('='); name == "support" && !value.empty())
    return fmt::format(R"(`support={{"{}": "{}"}}`)", value.substr(0, equals), value.substr(equals + 1));
  if (name == "group" && !value.empty()) return fmt::format("`model.group(\"{}\")`", value);
  if (const std::size_t equals = value.find('='); name == "given" && !value.empty())
    return fmt::format(R"(`model.given({{"{}": "{}"}})`)", value.substr(0, equals), value.substr(equals + 1));
  if (name == "row_weights") return "`weights`";
  if (name == "wide") return "`wide=True`";
  if (name == "columns" && !value.empty()) {
    std::vector<std::string> entries;
    for (const std::string& word : split(value, ',')) {
      const std::size_t equals = word.find('=');
      entries.push_back(fmt::format(R"("{}": "{}")", word.substr(0, equals), word.substr(equals + 1)));
    }
    return fmt::format("`columns={{{}}}`", fmt::join(entries, ", "));
  }
  return value.empty() ? fmt::format("`{}`", name) : fmt::format("`{}=\"{}\"`", name, value);
}

/// The fields of a `Frame::Column`, with the name of its kind.
using ColumnParts =
    std::tuple<std::string, std::string, Vector, std::vector<std::string>, std::vector<double>, double, Vector>;

Frame frame_of(const std::vector<ColumnParts>& columns) {
  Frame frame;
  for (const auto& [name, kind, values, labels, codes, unit, offsets] : columns) {
    frame.append({name,
                  kind_named(kind),
                  {values.begin(), values.end()},
                  labels,
                  codes,
                  unit,
                  {offsets.begin(), offsets.end()}});
  }
  return frame;
}

std::vector<ColumnParts> columns_of(const Frame& frame) {
  std::vector<ColumnParts> columns;
  for (const Frame::Column& column : frame.columns())
    columns.emplace_back(column.name, kind_names[static_cast<std::size_t>(column.kind)], to_vector(column.values),
                         column.labels, column.codes, column.duration_unit, to_vector(column.utc_offsets));
  return columns;
}

Series points_of(const Model& model, const Frame& times, const Matrix& x) {
  return {commands::Times{{}, std::make_shared<const Frame>(times)}.like(model.columns()), x};
}

Matrix velocity_of_arrays(const Model& model, const Frame& times, const Matrix& x) {
  return velocities(model, points_of(model, times, x));
}

/// Arrays skip the table that `eval` would make of them, which takes longer than many a density.
Vector evaluate_arrays(const Model& model, const Frame& times, const Matrix& x, const std::string& what) {
  const Series points = points_of(model, times, x);
  Vector results;
  run_interruptibly([&] { results = evaluate(model, points, what); });
  return results;
}

std::vector<std::string> covariate_names(const Model& model) { return names_of(model.columns().covariates); }

/// What `conditioned` would take to give this model again.
std::vector<std::string> given_words(const Model& model) {
  std::vector<std::string> words;
  const Vector cells = model.fixed_covariates();
  for (const Index k : indices_where(cells.size(), [&](Index own) { return !std::isnan(cells[own]); })) {
    const CovariateColumn& own = model.columns().covariates[k];
    words.push_back(own.name + "=" + (own.is_number() ? fmt::format("{}", cells[k]) : own.word_of(cells[k])));
  }
  return words;
}

void bind_model(nb::module_& module) {
  nb::class_<Model>(module, "Model")
      .def("evaluate", evaluate_arrays)
      .def("velocity", velocity_of_arrays)
      .def("only", &Model::only)
      .def("of_values",
           [](const Model& model, const std::vector<std::string>& names) {
             return model.of_values(commands::places_of_values(names, model.columns()));
           })
      .def("extrapolating", &Model::extrapolating)
      .def("conditioned", &Model::conditioned)
      .def_prop_ro("given", given_words)
      .def_prop_ro("covariates", covariate_names)
      .def("forecasting", &Model::forecasting)
      .def_prop_ro("is_forecasting", &Model::is_forecasting)
      .def_prop_ro("finding", [](const Model& model) { return model.report().finding; })
      .def("require_single", [](const Model& model) { (void)model.process(); })
      .def("text", serialise_model)
      .def("save", save_model)
      .def_prop_ro("method", &Model::method)
      .def_prop_ro("time", [](const Model& model) { return model.columns().time; })
      .def_prop_ro("values", [](const Model& model) { return model.columns().values; })
      .def_prop_ro("groups",
                   [](const Model& model) {
                     return model.groups().has_column() ? model.groups().names : std::vector<std::string>();
                   })
      .def_prop_ro("options", [](const Model& model) { return model.report().options; })
      .def_prop_ro("stop", [](const Model& model) { return model.report().stop; });
  module.def("parse", [](const std::string& text) { return deserialise_model(text); });
  module.def("load", load_model);
}

void bind_results(nb::module_& module) {
  nb::class_<Frame>(module, "Frame")
      .def_static("of", frame_of)
      .def("columns", columns_of)
      .def_prop_ro("width", [](const Frame& frame) { return frame.columns().size(); });
  nb::class_<ResultFolder>(module, "ResultFolder")
      .def_ro("tables", &ResultFolder::tables)
      .def_prop_ro("provenance", [](const ResultFolder& folder) { return dump_json(folder.provenance); })
      .def("save", &ResultFolder::save);
  nb::class_<Answer>(module, "Answer")
      .def_ro("table", &Answer::table)
      .def_ro("folder", &Answer::folder)
      .def_ro("model", &Answer::model)
      .def_ro("rows", &Answer::rows);
  nb::class_<ReportSource>(module, "ReportSource")
      .def(nb::init<std::filesystem::path>())
      .def_prop_ro("tables", &ReportSource::tables)
      .def_prop_ro("usual_place", &ReportSource::usual_place);
  module.def("published_results", &published_results);
}

}  // namespace
}  // namespace driftmix::bindings

NB_MODULE(_core, module) {
  using namespace driftmix;
  using namespace driftmix::bindings;
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  set_option_spelling(as_keyword);
  enable_foreign_tables();
  bind_model(module);
  bind_results(module);
  module.def("set_threads", set_threads);
  module.def("set_installation", set_installation);
  module.def("methods", method_names);
  module.def("flag_names", flag_names);
  module.def("call", call);
}
