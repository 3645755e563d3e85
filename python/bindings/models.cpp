// Fitting, querying and assessing models.
#include "analysis/contract.hpp"
#include "analysis/diagnosis.hpp"
#include "analysis/groups/group_test.hpp"
#include "analysis/groups/grouped_queries.hpp"
#include "analysis/queries.hpp"
#include "harness/study/study.hpp"
#include "harness/system/installation.hpp"
#include "python/bindings/support.hpp"

namespace driftmix::bindings {
namespace {

/// Some rows, and how to fit them.
struct FitJob {
  NamedSeries data;
  Method method;
  FitRequest request;

  FitJob(const NamedSeries& rows, const std::string& name, const Settings& settings, std::uint64_t seed,
         const std::string& window, const std::vector<std::string>& support, const std::string& period)
      : data(rows) {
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
  return {at, p, points != nullptr ? std::optional(points->series) : std::nullopt, level,
          points != nullptr ? points->groups : Labels()};
}

void bind_queries(nb::class_<GroupedModel>& bound) {
  bound
      .def("evaluate",
           [](const GroupedModel& model, const Vector& t, const Matrix& x, const std::string& what) {
             return interruptibly([&] { return evaluate(model.single(), {t, x}, what); });
           })
      .def("evaluation_table",
           [](const GroupedModel& model, const Table& table, const ColumnChoice& choice, const std::string& what) {
             return noted([&](Notes& notes) { return evaluation_table(model, table, choice, what, notes); });
           })
      .def("quantile_table",
           [](const GroupedModel& model, const Vector& times, const Vector& p) {
             return interruptibly(
                 [&] { return by_group(model, [&](const Model& one) { return quantile_table(one, times, p); }); });
           })
      .def("sample_table",
           [](const GroupedModel& model, const Vector& times, Index n, std::uint64_t seed) {
             return interruptibly([&] { return sample_table(model, times, n, seed); });
           })
      .def("weight_table",
           [](const GroupedModel& model, const Vector& times) {
             return by_group(model, [&](const Model& one) { return weight_table(one, times); });
           })
      .def("component_table",
           [](const GroupedModel& model, const Vector& times) {
             return by_group(model, [&](const Model& one) { return component_table(one, times); });
           })
      .def("subject_weight_table", subject_weight_table)
      .def(
          "figure_tables",
          [](const GroupedModel& model, const NamedSeries* data) {
            return interruptibly([&] { return figure_tables(model, data); });
          },
          nb::arg().none())
      .def("diagnose", [](const GroupedModel& model, const NamedSeries& data) {
        Notes unheard;  // The report says the same.
        return interruptibly([&] { return diagnose(model.single(), data.series, 1, unheard); });
      });
}

void bind_model(nb::module_& module) {
  nb::class_<GroupedModel> bound(module, "Model");
  bind_queries(bound);
  bound
      .def("read_data",
           [](const GroupedModel& model, const Table& table, const std::string& column, const ColumnChoice& choice) {
             return noted([&](Notes& notes) { return read_points_of_group(table, model, column, choice, notes); });
           })
      .def("only", &GroupedModel::only)
      .def("extrapolating", &GroupedModel::extrapolating)
      .def("require_single", [](const GroupedModel& model) { (void)model.single(); })
      .def("text", &GroupedModel::serialise)
      .def("save", &GroupedModel::save)
      .def_ro("group_column", &GroupedModel::column)
      .def_ro("groups", &GroupedModel::groups)
      .def_prop_ro("method", [](const GroupedModel& model) { return model.models[0].method(); })
      .def_prop_ro("columns", &GroupedModel::columns)
      .def_prop_ro("options", [](const GroupedModel& model) { return model.single().report().options; })
      .def_prop_ro("stop", [](const GroupedModel& model) { return model.single().report().stop; });
  module.def("parse", [](const std::string& text) { return GroupedModel::deserialise(text); });
  module.def("load", GroupedModel::load);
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
             return noted([&](Notes& notes) { return fit_groups(job.method, job.data, job.request, notes); });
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
      .def("test",
           [](const FitJob& job, Index permutations, bool means_only) {
             const GroupTestOptions options{permutations, job.request.seed, job.request.window, means_only};
             return noted([&](Notes& notes) { return examine_groups(job.data, options, provenance(), notes); });
           })
      .def("compare", [](const FitJob& job, const std::vector<std::string>& methods, const std::string& name) {
        return interruptibly([&] {
          return compare_in_groups(contenders_named(methods, job.data.series.dim()), job.data, job.request)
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
