// Scenarios and studies.
#include "harness/sweep/report.hpp"
#include "harness/sweep/sweep.hpp"
#include "python/bindings/support.hpp"
#include "simulation/tables.hpp"

namespace driftmix::bindings {

void bind_studies(nb::module_& module) {
  using Path = std::filesystem::path;
  module.def("scenario_table", scenario_table);
  module.def("simulate", [](const std::string& scenario, Index dim, Index n, std::uint64_t seed) {
    return interruptibly([&] { return simulation_table(find_scenario(scenario), dim, n, seed); });
  });

  nb::class_<Study>(module, "Study")
      .def("at_most", &Study::at_most)
      .def("with_methods", &Study::with_methods)
      .def("run",
           [](const Study& study, const std::string& method, const std::string& scenario, Index dim, Index n,
              Index replicate) {
             return interruptibly([&] { return score_table(study.run(method, {scenario, dim, n, replicate})); });
           })
      .def("sweep", [](const Study& study, const std::string& file, const Path& out, const std::string& shard,
                       const std::string& dask, const std::string& worker_command, const std::string& device) {
        const SweepOptions options{Shard::parse(shard), dask, worker_command, device};
        run_interruptibly([&](Notes& notes) { check_tally(sweep_apart(study, file, out, options), out, notes); });
      });
  module.def("find_study", find_study);
  module.def("merge", [](const std::vector<Path>& shards, const Path& out) {
    run_interruptibly([&](Notes& notes) { check_tally(merge(shards, out), out, notes); });
  });
  nb::class_<ReportSource>(module, "ReportSource")
      .def(nb::init<Path>())
      .def_prop_ro("tables", &ReportSource::tables)
      .def_prop_ro("usual_place", &ReportSource::usual_place);
}

}  // namespace driftmix::bindings
