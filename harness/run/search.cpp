#include "harness/run/search.hpp"

#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/estimation/tuning.hpp"
#include "core/math/energy.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/standardised.hpp"

namespace driftmix {
namespace {

/// Minus the log of the energy score, which like a log density gains the same in any units.
double sampler_score(const Process& fit, const Problem& problem) {
  constexpr Index draws = 1024;
  const Series& all = problem.all.rows;
  const Vector unit = weighted_covariance(all.x, all.w).diagonal().cwiseMax(1e-300).array().rsqrt();
  const Snapshots& held_out = problem.held_out;
  double total = 0;
  for (Index i = 0; i < held_out.size(); ++i) {
    if (held_out.length(i) == 0) continue;
    Rng rng(problem.seed, "draws of a candidate", i);
    const Matrix drawn = fit.at(held_out.times[i])->sample(draws, rng);
    total += energy_scores(drawn * unit.asDiagonal(), held_out.x(i) * unit.asDiagonal()).dot(held_out.w(i));
  }
  return -std::log(total / held_out.rows.w.sum());
}

/// One fit's search. The tuner sees each option as a place in its list.
class ListSearch {
 public:
  ListSearch(const std::function<Contender(const Settings&)>& candidate, const OptionLists& lists, const FitTask& task)
      : candidate_(candidate),
        lists_(lists),
        task_(task),
        problem_(pose(task.rows, task.request.window, task.request.seed)) {}

  Fit run() {
    OptionLists places;
    std::vector<OptionSpec> specs;
    for (const auto& [name, values] : lists_) {
      for (Index i = 0; i < count(values); ++i) places[name].push_back(std::to_string(i));
      specs.push_back({.name = name, .help = "", .fallback = places[name][values.size() / 2], .search = places[name]});
    }
    WideSearch wide{.openings = combinations(places, search_budget + 1), .parameters = {}};
    if (count(wide.openings) > search_budget) wide.openings.clear();
    const Tuned tuned = tune_widely({specs, {}}, std::bind_front(&ListSearch::attempt, this), search_budget, wide);

    Fit fitted = fit(tuned.options, task_);
    fitted.report.candidates = tuned.candidates;
    if (fitted.report.options.contains("seconds")) fitted.report.options["seconds"] = fmt::format("{}", seconds_);
    if (failures_ > 0) fitted.report.stop += fmt::format("; {} candidate(s) failed, one with: {}", failures_, failure_);
    return fitted;
  }

 private:
  [[nodiscard]] Contender at(const Options& places) const {
    Settings values;
    for (const auto& [name, list] : lists_) values[name] = list.at(places.integer(name));
    return candidate_(values);
  }

  Fit fit(const Options& places, FitTask task) {
    const Contender own = at(places);
    task.request.settings = own.settings;
    Fit fitted = (own.method.estimator ? own.method.estimator : with_likeliest_warps(standardised(own.method)))(task);
    if (fitted.report.options.contains("seconds")) seconds_ += to_number(fitted.report.options["seconds"]).value_or(0);
    return fitted;
  }

  Trial attempt(const Options& places) {
    if (problem_.held_out.rows.size() == 0) return {};
    FitTask training = task_;
    training.rows = problem_.train.rows.sorted();
    training.notes = nullptr;
    try {
      const ProcessPtr process = fit(places, training).process;
      const bool has_density = at(places).method.has_density;
      return {nullptr, has_density ? mean_log_density(*process, problem_.held_out) : sampler_score(*process, problem_)};
    } catch (const Cancelled&) {
      throw;
    } catch (const std::runtime_error& error) {
      ++failures_;
      failure_ = excerpt(error.what(), 200);
      return {nullptr, -HUGE_VAL};
    }
  }

  const std::function<Contender(const Settings&)>& candidate_;
  const OptionLists& lists_;
  const FitTask& task_;
  Problem problem_;
  double seconds_ = 0;  // Those that scripts report.
  Index failures_ = 0;
  std::string failure_;
};

}  // namespace

std::vector<Settings> combinations(const OptionLists& lists, std::size_t most) {
  std::vector<Settings> found{{}};
  for (const auto& [name, values] : lists) {
    for (Settings& earlier : std::exchange(found, {})) {
      for (std::size_t i = 0; i < values.size() && found.size() < most; ++i) {
        earlier[name] = values[i];
        found.push_back(earlier);
      }
    }
  }
  return found;
}

Method searched(const std::function<Contender(const Settings&)>& candidate, const OptionLists& lists) {
  Method method = candidate({}).method;
  method.reweigh = nullptr;
  method.estimator = [=](const FitTask& task) { return ListSearch(candidate, lists, task).run(); };
  return method;
}

}  // namespace driftmix
