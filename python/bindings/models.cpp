// Fitting, querying and assessing models.
#include "analysis/contract.hpp"
#include "analysis/diagnosis.hpp"
#include "analysis/model_figure.hpp"
#include "analysis/queries.hpp"
#include "analysis/uncertainty.hpp"
#include "core/model/model_file.hpp"
#include "harness/study/study.hpp"
#include "harness/system/installation.hpp"
#include "python/bindings/support.hpp"

namespace driftmix::bindings {
namespace {

/// Some rows, and how to fit them.
struct FitJob {
  Series data;
  Method method;
  FitRequest request;

  FitJob(const NamedSeries& rows, const std::string& name, const Settings& settings, std::uint64_t seed,
         const std::string& window, const std::vector<std::string>& support, const std::string& period)
      : data(rows.series) {
    const Entrant entrant = Entrant::built_in(name, settings);
    method = find_method(entrant.method);
    request = {entrant.settings,
               seed,
               parse_width("window", window, rows.columns),
               rows.columns,
               parse_support(support, rows.columns),
               parse_width("period", period, rows.columns)};
  }
};

UncertaintyQuery query_of(const Vector& at, const Vector& p, const NamedSeries* points, double level) {
  return {at, p, points != nullptr ? std::optional(points->series) : std::nullopt, level};
}

void bind_model(nb::module_& module) {
  nb::class_<Model>(module, "Model")
      .def("evaluate",
           [](const Model& model, const Vector& t, const Matrix& x, const std::string& what) {
             return interruptibly([&] { return evaluate(model, {t, x}, what); });
           })
      .def("evaluation_table",
           [](const Model& model, const Table& table, const NamedSeries& points, const std::string& what) {
             return interruptibly([&] { return evaluation_table(model, table, points, what); });
           })
      .def("quantile_table",
           [](const Model& model, const Vector& times, const Vector& p) {
             return interruptibly([&] { return quantile_table(model, times, p); });
           })
      .def("sample_table",
           [](const Model& model, const Vector& times, Index n, std::uint64_t seed) {
             return interruptibly([&] { return sample_table(model, times, n, seed); });
           })
      .def("weight_table", weight_table)
      .def("component_table", component_table)
      .def(
          "figure_tables",
          [](const Model& model, const NamedSeries* data) {
            return interruptibly([&] { return figure_tables(model, data != nullptr ? &data->series : nullptr); });
          },
          nb::arg().none())
      .def("diagnose",
           [](const Model& model, const NamedSeries& data) {
             Notes unheard;  // The report says the same.
             return interruptibly([&] { return diagnose(model, data.series, 1, unheard); });
           })
      .def("extrapolating", &Model::extrapolating)
      .def("text", serialise_model)
      .def("save", save_model)
      .def_prop_ro("method", &Model::method)
      .def_prop_ro("columns", &Model::columns)
      .def_prop_ro("options", [](const Model& model) { return model.report().options; })
      .def_prop_ro("stop", [](const Model& model) { return model.report().stop; });
  module.def("parse", [](const std::string& text) { return deserialise_model(text); });
  module.def("load", load_model);
}

void bind_fit_job(nb::module_& module) {
  const nb::class_<UncertaintyQuery> opaque(module, "Query");
  module.def("query", query_of, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  nb::class_<FitJob>(module, "FitJob")
      .def(nb::init<const NamedSeries&, const std::string&, const Settings&, std::uint64_t, const std::string&,
                    const std::vector<std::string>&, const std::string&>())
      .def_prop_ro("columns", [](const FitJob& job) { return job.request.columns; })
      .def("fit",
           [](const FitJob& job) {
             return noted([&](Notes& notes) { return fit(job.method, job.data, job.request, &notes); });
           })
      .def(
          "bands",
          [](const FitJob& job, const UncertaintyQuery& query, Index replicates, const std::string& block,
             Index block_rows) {
            check_range("block_rows", block_rows, 1);
            const BootstrapOptions options{replicates, parse_width("block", block, job.request.columns), block_rows};
            return noted([&](Notes& notes) { return bands(job.method, job.data, job.request, query, options, notes); });
          })
      .def("region",
           [](const FitJob& job, const UncertaintyQuery& query) {
             return noted([&](Notes& notes) { return region(job.method, job.data, job.request, query, notes); });
           })
      .def("compare", [](const FitJob& job, const std::vector<std::string>& methods, const std::string& name) {
        return interruptibly([&] {
          return compare_methods(contenders_named(methods, job.data.dim()), job.data, job.request)
              .folder(name, provenance());
        });
      });
}

}  // namespace

void bind_models(nb::module_& module) {
  bind_model(module);
  bind_fit_job(module);
  module.def("methods", method_names);
  module.def("method_table", [](const std::string& name) {
    return method_table(name.empty() ? method_names() : std::vector{Entrant::built_in(name).method});
  });
  module.def("check", [](const std::string& name, const Settings& settings, Index most_dims) {
    Contender contender = Entrant::named(name, settings).contender();
    contender.method.max_dim = std::min(contender.method.max_dim, most_dims);
    return interruptibly([&] { return contract_table(check_contract(contender.method, contender.settings)); });
  });
}

}  // namespace driftmix::bindings
