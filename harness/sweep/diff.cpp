#include <map>

#include "analysis/groups/p_values.hpp"
#include "core/math/statistics.hpp"
#include "harness/sweep/tables.hpp"

namespace driftmix {
namespace {

/// The runs of one method in one cell, in two folders.
struct Pairs {
  std::string scenario;
  std::string method;
  Index dim;
  Index n;
  double times;
  std::vector<std::pair<Index, Index>> rows{};
};

/// The row of each run that is not pending, by all that names it but its seed.
auto rows_by_run(const Frame& runs) {
  std::map<std::tuple<std::string, std::string, std::string, double, double, double, double>, Index> rows;
  for (Index i = 0; i < runs.rows(); ++i) {
    if (runs["status"].text(i) == "pending") continue;
    const auto number = [&](const char* name) { return std::isnan(runs[name].values[i]) ? 0 : runs[name].values[i]; };
    rows[{std::string(runs["source"].text(i)), std::string(runs["scenario"].text(i)),
          std::string(runs["method"].text(i)), number("dim"), number("n"), number("times"), number("replicate")}] = i;
  }
  return rows;
}

std::vector<Pairs> pair_runs(const Frame& a, const Frame& b, Notes& notes) {
  const auto first = rows_by_run(a);
  const auto second = rows_by_run(b);
  std::vector<Pairs> found;
  std::size_t shared = 0;
  std::decay_t<decltype(first)>::key_type last{};
  for (const auto& [run, row] : first) {
    if (!second.contains(run)) continue;
    auto cell = run;
    std::get<6>(cell) = 0;
    if (cell != std::exchange(last, cell)) {
      found.push_back({std::get<1>(cell), std::get<2>(cell), std::lround(std::get<3>(cell)),
                       std::lround(std::get<4>(cell)), a["times"].values[row]});
    }
    found.back().rows.emplace_back(row, second.at(run));
    ++shared;
  }
  if (shared == 0) throw InputError("these folders share no run: none has the same method, cell and replicate in both");
  if (shared < std::max(first.size(), second.size())) {
    notes.push_back(
        fmt::format("paired {} runs, and left out {} that only the first folder has and {} that only the second has",
                    shared, first.size() - shared, second.size() - shared));
  }
  return found;
}

/// How far the mean of `differences` may be from zero by chance, once in a thousand times.
double chance_gap(const std::vector<double>& differences) {
  if (differences.size() < 2) return 0;
  return student_quantile(0.9995, static_cast<double>(differences.size() - 1)) * estimate_mean(differences).error;
}

class Differences {
 public:
  Differences(const Frame& a, const Frame& b, double tolerance) : a_(a), b_(b), tolerance_(tolerance) {}

  void add(const Pairs& pairs) {
    const auto failed = [](const Frame& runs, Index row) { return runs["status"].text(row) == "ok" ? 0.0 : 1.0; };
    const auto lacks_density = [](const Frame& runs, Index row) {
      return runs["status"].text(row) != "ok" ? NAN : std::isnan(runs["log_density"].values[row]) ? 1.0 : 0.0;
    };
    add_score(pairs, "failed", failed, true);
    add_score(pairs, "no_density", lacks_density, true);
    const std::vector<std::string> names = a_.names();
    const std::vector<std::string> others = b_.names();
    for (auto name = std::ranges::find(names, "fit_seconds") + 1; name != names.end(); ++name) {
      if (std::ranges::count(others, *name) > 0)
        add_score(
            pairs, *name, [&](const Frame& runs, Index row) { return runs[*name].values[row]; }, false);
    }
  }

  Frame table{"scenario",   "method", "dim",    "n",         "score", "a",         "b",
              "difference", "se",     "agrees", "tolerance", "times", "replicates"};

 private:
  /// A `fault` is one or zero in each run. It gets a row only if some run has it in just one folder.
  void add_score(const Pairs& pairs, const std::string& score, const std::function<double(const Frame&, Index)>& value,
                 bool fault) {
    std::vector<double> first;
    std::vector<double> second;
    std::vector<double> differences;
    for (const auto& [i, j] : pairs.rows) {
      if (std::isnan(value(a_, i)) || std::isnan(value(b_, j))) continue;
      differences.push_back(second.emplace_back(value(b_, j)) - first.emplace_back(value(a_, i)));
    }
    if (differences.empty() || (fault && first == second)) return;
    const double a = estimate_mean(first).mean;
    const double b = estimate_mean(second).mean;
    // A log density has no natural zero: a relative change in the density is an absolute one in it.
    const double size = score == "log_density" ? 1 : std::max(std::abs(a), std::abs(b));
    const auto [i, j] = pairs.rows[0];
    const bool has_same_rows = a_["seed"].text(i) == b_["seed"].text(j);
    const double allowed = (fault ? 0 : tolerance_ * size) + (has_same_rows ? 0 : chance_gap(differences));
    const Estimate difference = estimate_mean(differences);
    const bool agrees = std::abs(difference.mean) <= allowed && !(fault && has_same_rows);
    table.row(pairs.scenario, pairs.method, pairs.dim, pairs.n, score, a, b, difference.mean, difference.error, agrees,
              allowed, Frame::Cell{Frame::Kind::integer, pairs.times}, differences.size());
  }

  const Frame& a_;
  const Frame& b_;
  double tolerance_;
};

}  // namespace

Frame diff(const std::filesystem::path& a, const std::filesystem::path& b, double tolerance, Notes& notes) {
  if (!(tolerance >= 0)) throw InputError("{} must not be negative", option_name("tolerance"));
  const Frame first = run_table(a);
  const Frame second = run_table(b);
  Differences differences(first, second, tolerance);
  for (const Pairs& pairs : pair_runs(first, second, notes)) differences.add(pairs);
  return differences.table;
}

}  // namespace driftmix
