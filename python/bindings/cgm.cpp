// Glucose monitors.
#include "casestudy/read/layout.hpp"
#include "casestudy/read/trial_files.hpp"
#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/study.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "harness/system/installation.hpp"
#include "python/bindings/support.hpp"

namespace driftmix::bindings {
namespace {

void bind_trial_files(nb::module_& module) {
  using cgm::Presentation;
  using cgm::TrialFiles;
  nb::class_<Presentation>(module, "Presentation")
      .def_static("of", Presentation::of)
      .def_ro("millimolar", &Presentation::millimolar);
  nb::class_<TrialFiles>(module, "TrialFiles")
      .def(nb::init<>())
      .def_rw("paths", &TrialFiles::paths)
      .def_rw("documents", &TrialFiles::documents)
      .def_rw("roster", &TrialFiles::roster)
      .def_rw("roster_document", &TrialFiles::roster_document)
      .def_rw("subjects", &TrialFiles::subjects)
      .def("set_reading",
           [](TrialFiles& files, const FormatWords& words, const std::string& units,
              const std::vector<std::string>& columns) {
             files.options = {words.format(), cgm::unit_factor(units), cgm::ColumnNames::parse(columns)};
             if (!units.empty() && !files.options.to_mg_dl) throw unknown_name("unit", units, {"mg/dl", "mmol/l"});
           })
      .def("readings",
           [](const TrialFiles& files, const Presentation& shown) {
             return noted(
                 [&](Notes& notes) { return cgm::reading_table(cgm::read_trial(files, notes).subjects, shown); });
           })
      .def("metrics",
           [](const TrialFiles& files, const Presentation& shown) {
             return noted(
                 [&](Notes& notes) { return cgm::metric_table(cgm::read_for_summary(files, notes).subjects, shown); });
           })
      .def("episodes",
           [](const TrialFiles& files, const Presentation& shown) {
             return noted([&](Notes& notes) {
               return cgm::episode_table(cgm::read_for_summary(files, notes).subjects, shown.hours);
             });
           })
      .def("agp",
           [](const TrialFiles& files, const Presentation& shown) {
             return noted([&](Notes& notes) {
               return cgm::profile_folder(cgm::read_for_summary(files, notes), shown, provenance());
             });
           })
      .def("study", [](TrialFiles files, const cgm::StudyOptions& options) {
        files.skip_crossover = true;
        options.validate();
        return noted([&](Notes& notes) {
          return cgm::analyse_trial(cgm::read_trial(files, notes), options, notes).folder(provenance());
        });
      });
}

void bind_study_options(nb::module_& module) {
  using cgm::StudyOptions;
  nb::class_<StudyOptions>(module, "StudyOptions")
      .def(nb::init<>())
      .def_rw("min_hours", &StudyOptions::min_hours)
      .def_rw("component_subjects", &StudyOptions::component_subjects)
      .def_rw("shown_subjects", &StudyOptions::shown_subjects)
      .def_rw("reference_arm", &StudyOptions::reference_arm)
      .def_rw("covariates", &StudyOptions::covariates)
      .def_rw("strata", &StudyOptions::strata)
      .def_rw("millimolar", &StudyOptions::millimolar)
      .def("set_components", &StudyOptions::set_components)
      .def("set_periods", [](StudyOptions& options, const std::string& window, const std::string& bivariate_window,
                             const std::string& end) { options.set_periods(window, bivariate_window, end); })
      .def("set_cohort",
           [](StudyOptions& options, Index components, double bandwidth, double ridge, std::uint64_t seed) {
             options.cohort = {.components = components, .bandwidth = bandwidth, .ridge = ridge, .seed = seed};
           })
      .def("set_test", [](StudyOptions& options, Index least_subjects, Index permutations, std::uint64_t seed) {
        options.arms = {.least_subjects = least_subjects, .permutations = permutations, .seed = seed};
      });
}

}  // namespace

void bind_cgm(nb::module_& module) {
  bind_study_options(module);
  bind_trial_files(module);
  module.def("simulate_trial", [](const std::filesystem::path& out, Index subjects, Index weeks, double ratio,
                                  bool sparse_controls, std::uint64_t seed) {
    const cgm::SyntheticTrial trial{
        .subjects = subjects, .weeks = weeks, .ratio = ratio, .sparse_controls = sparse_controls, .seed = seed};
    run_interruptibly([&](Notes&) { trial.write_new(out); });
  });
}

}  // namespace driftmix::bindings
