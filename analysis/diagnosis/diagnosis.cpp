// Whether rows look like draws from a model; docs/fitting.md describes the tables.
#include "driftmix/assess.hpp"

#include <algorithm>
#include <boost/math/distributions/normal.hpp>
#include <numeric>

#include "analysis/diagnosis/z_scores.hpp"
#include "analysis/scoring/sample_scores.hpp"
#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/censoring.hpp"
#include "core/data/dependence.hpp"
#include "core/data/row_weights.hpp"
#include "core/io/outputs.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The rows in each quarter of a number, or at each of the largest levels, with a name for each part.
std::vector<std::pair<std::string, Indices>> parts_by(const CovariateColumn& covariate, const Vector& cells) {
  constexpr Index most_levels_apart = 8;
  constexpr Index least_rows = 5;
  if (cells.hasNaN()) return {};
  std::vector<Indices> parts = rows_by_time(cells);
  if (covariate.is_number() && parts.size() > 4) {
    const Eigen::Array3d quartiles =
        Eigen::Array3d(0.25, 0.5, 0.75).unaryExpr([&](double p) { return sample_quantile(cells, p); });
    parts = rows_by(cells.size(), [&](Index row) { return (quartiles < cells[row]).count(); });
  }
  if (count(parts) > most_levels_apart) {
    std::ranges::stable_sort(parts, std::greater(), &Indices::size);
    parts.resize(most_levels_apart);
  }
  std::vector<std::pair<std::string, Indices>> named;
  for (const Indices& rows : parts) {
    const std::string low = covariate.word_of(cells(rows).minCoeff());
    const std::string high = covariate.word_of(cells(rows).maxCoeff());
    if (count(rows) >= least_rows) named.emplace_back(low == high ? low : fmt::format("{} to {}", low, high), rows);
  }
  return named;
}

/// The rows with their scores for a value, in the order of their places in time.
Series scored_rows(const Model& model, Series rows, std::uint64_t seed) {
  rows.x = randomised_scores(model, rows, seed);
  rows.cells = {};
  rows = with_dependence(rows);
  if (model.is_periodic()) rows.t = rows.t.unaryExpr([&](double t) { return model.scaling(0).in_first_cycle(t); });
  return rows.sorted();
}

class DiagnosisTables {
 public:
  explicit DiagnosisTables(Columns columns) : columns_(std::move(columns)) {}

  /// `scores` holds normal scores for values. `dependence` widens the limits.
  void add(const std::string& stretch, const Series& scores, double dependence) {
    const Vector z = scores.x.col(0);
    const Vector w = scores.w / scores.w.sum();
    const double rows = (scores.has_counts() ? scores.w.sum() : 1 / w.squaredNorm()) / dependence;
    const auto row = [&](Frame& table, const auto&... cells) {
      table.row(stretch, columns_.time_cell(scores.t.minCoeff()), columns_.time_cell(scores.t.maxCoeff()), z.size(),
                cells...);
    };
    for (const double level : chart_levels) {
      const double observed = (z.array() <= score_of_level(level)).cast<double>().matrix().dot(w);
      const double error = std::sqrt(level * (1 - level) / rows);
      row(calibration_, level, observed, error);
      // The margin of one row allows for counts that are too small to be Gaussian.
      if (std::abs(observed - level) > 4 * error + 1 / rows) ++misses_;
    }
    const Vector centred = z.array() - z.dot(w);
    const auto moment = [&](int power) { return centred.array().pow(power).matrix().dot(w); };
    row(moments_, z.dot(w), std::sqrt(moment(2)), moment(3) / std::pow(moment(2), 1.5),
        moment(4) / (moment(2) * moment(2)) - 3);
    for (const auto& [level, observed] : quantiles_of(z, w)) {
      const double expected = score_of_level(level);
      const double limit =
          1.96 * std::sqrt(level * (1 - level) / rows) / boost::math::pdf(boost::math::normal(), expected);
      row(worm_, expected, observed - expected, limit);
    }
  }

  [[nodiscard]] Frames frames() const {
    return {{"calibration", calibration_}, {"moments", moments_}, {"worm", worm_}};
  }
  [[nodiscard]] Index misses() const { return misses_; }

 private:
  /// Sorted scores with their levels, thinned so that the steps of the expected score are not too fine to draw.
  static std::vector<std::pair<double, double>> quantiles_of(const Vector& z, const Vector& w) {
    constexpr double finest_step = 0.04;
    std::vector<std::pair<double, double>> sorted;
    for (Index i = 0; i < z.size(); ++i) sorted.emplace_back(z[i], w[i]);
    std::ranges::sort(sorted);
    std::vector<std::pair<double, double>> points;
    double total = 0;
    for (const auto& [score, weight] : sorted) {
      const double level = (total += weight) - weight / 2;
      if (points.empty() || score_of_level(level) > score_of_level(points.back().first) + finest_step)
        points.emplace_back(level, score);
    }
    return points;
  }

  Columns columns_;
  std::vector<std::string> place_{"stretch", "from", "to", "rows"};
  Frame calibration_{place_, "nominal", "observed", "observed_se"};
  Frame moments_{place_, "mean", "deviation", "skewness", "excess_kurtosis"};
  Frame worm_{place_, "expected", "deviation", "limit"};
  Index misses_ = 0;
};

}  // namespace

ResultFolder diagnose(const Model& model, const Series& data, std::uint64_t seed, Notes& notes) {
  constexpr Index rows_per_stretch = 50;
  constexpr Index most_stretches = 8;
  constexpr Index most_groups_apart = 12;  // Each takes a panel of the figures.
  const Series all = count_out(data).rows.sorted();
  if (all.size() < 2) throw InputError("a diagnosis needs at least 2 rows, and the data has {}", all.size());
  const Series scores = scored_rows(model, all, seed);
  const double dependence = design_effect(scores);
  DiagnosisTables tables(model.columns());
  tables.add("all", scores, dependence);
  const Snapshots stretches =
      group_by_count(scores, std::clamp<Index>(scores.size() / rows_per_stretch, 1, most_stretches));
  for (Index i = 0; i < stretches.size() && stretches.size() > 1; ++i) {
    Indices rows(stretches.length(i));
    std::iota(rows.begin(), rows.end(), stretches.bounds[i]);
    tables.add(std::to_string(i + 1), stretches.rows.select(rows), dependence);
  }
  const std::vector<Indices> groups = rows_by(count(scores.group), [&](Index row) { return scores.group[row]; });
  if (count(groups) > most_groups_apart) {
    notes.push_back(
        fmt::format("checked the {} groups only together; {} checks one", groups.size(), option_name("group")));
  } else {
    for (const Indices& rows : groups)
      tables.add("group " + model.groups().names[scores.group[rows[0]]], scores.select(rows), dependence);
  }
  Json by_covariate = Json::array();
  for (Index k = 0; k < scores.covariates.cols(); ++k) {
    const CovariateColumn& covariate = model.columns().covariates[k];
    std::vector<std::string> names;
    for (const auto& [name, rows] : parts_by(covariate, scores.covariates.col(k))) {
      names.push_back(covariate.name + " " + name);
      tables.add(names.back(), scores.select(rows), dependence);
    }
    if (!names.empty()) by_covariate.push_back({{"name", covariate.name}, {"stretches", names}});
  }
  const Index joint_misses = tables.misses();
  std::vector<std::string> by_value;
  std::vector<std::string> missed;
  for (Index j = 0; j < model.dim() && model.dim() > 1; ++j) {
    const Series rows = rows_of_value(all, j);
    if (rows.size() < 2) continue;
    const Series own = scored_rows(model.of_values({j}), rows, seed + 1 + static_cast<std::uint64_t>(j));
    const Index before = tables.misses();
    tables.add(by_value.emplace_back("value " + model.columns().values[j]), own, design_effect(own));
    if (tables.misses() > before) missed.push_back(fmt::format("'{}'", excerpt(model.columns().values[j])));
  }
  if (joint_misses > 0)
    notes.push_back(
        fmt::format("warning: {} centile(s) miss their share of the rows by over four standard errors", joint_misses));
  if (!missed.empty())
    notes.push_back(
        fmt::format("warning: centiles of {} miss their share by over four standard errors", first_few(missed)));
  return {tables.frames(),
          {{"format", diagnosis_results},
           {"version", 1},
           {"method", model.method()},
           {"time", model.columns().time},
           {"dim", model.dim()},
           {"misses", tables.misses()},
           {"covariates", by_covariate},
           {"values", by_value},
           {"seed", seed}}};
}

}  // namespace driftmix
