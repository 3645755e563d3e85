#include "analysis/charts/value_tables.hpp"

#include <set>

#include "analysis/diagnosis/z_scores.hpp"
#include "core/base/parallel.hpp"
#include "core/data/snapshots.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/math/statistics.hpp"
#include "core/model/background.hpp"

namespace driftmix {
namespace {

class ValueTables {
 public:
  ValueTables(const ChartedValue& value, const ChartOptions& options)
      : value_(value), model_(value.model), times_(value.times), options_(options), curves_(times_.size()) {
    parallel_for(times_.size(), [&](Index i) { curves_[i] = model_.at(times_[i]); });
  }

  [[nodiscard]] Frames tables(Index rows_drawn) const {
    constexpr Index few_values = 7;
    const bool is_discrete = model_.columns().is_discrete(0);
    const std::set<double> steps = is_discrete ? values_at(Vector::LinSpaced(100, 0.005, 0.995)) : std::set<double>();
    const bool has_few = options_.what.empty() && is_discrete && count(steps) <= few_values;
    const std::set<double> none;
    return {{"centiles", centiles()},
            {"densities", densities()},
            {"masses", chances(has_few || !model_.is_wrapped() ? none : ends())},
            {"probabilities", chances(has_few ? steps : none)},
            {"shares", shares(has_few ? steps : none)},
            {"dots", dots(rows_drawn)}};
  }

 private:
  /// The quantiles at these levels, at some of the times.
  [[nodiscard]] std::set<double> values_at(const Vector& levels) const {
    std::set<double> found;
    for (Index i = 0; i < times_.size(); i += 10) {
      for (const double x : curves_[i]->quantile(levels)) found.insert(x);
    }
    return found;
  }

  [[nodiscard]] std::set<double> ends() const {
    const std::set<double> outer = values_at(Eigen::Vector2d(1e-3, 1 - 1e-3));
    return {*outer.begin(), *outer.rbegin()};
  }

  /// Beyond this, every cell of the fit was censored, or no row lies.
  [[nodiscard]] Interval observed_range() const {
    const Support& uncensored = model_.background().uncensored;
    const Interval fitted = uncensored.empty() ? Interval() : uncensored[0];
    const Matrix& x = value_.rows.x;
    return x.size() == 0 ? fitted : Interval{std::max(fitted.low, x.minCoeff()), std::min(fitted.high, x.maxCoeff())};
  }

  [[nodiscard]] Frame centiles() const {
    const Vector levels = to_vector(options_.p);
    std::vector<Matrix> found(times_.size(), Matrix::Constant(levels.size(), 3, Frame::missing));
    parallel_for(times_.size(), [&](Index i) {
      found[i].col(0) = curves_[i]->quantile(levels);
      const std::optional<CentileDoubt> doubt = options_.level > 0 ? model_.doubt({times_[i]}) : std::nullopt;
      if (doubt) found[i].rightCols(2) = doubt->limits(*curves_[i], levels, options_.level);
    });
    const auto [low, high] = observed_range();
    Frame table("coordinate", "t", "p", "quantile", "lower", "upper", "seen");
    for (Index i = 0; i < times_.size(); ++i) {
      for (Index k = 0; k < levels.size(); ++k) {
        const bool is_seen = value_.is_seen[i] > 0 && found[i](k, 0) >= low && found[i](k, 0) <= high;
        table.row(value_.place, times_[i], levels[k], Vector(found[i].row(k)), is_seen);
      }
    }
    return table;
  }

  /// The mean density in each of some bins, which also shows a point mass and the steps of a count.
  [[nodiscard]] Frame densities() const {
    Frame table("coordinate", "t", "x", "density", "discrete");
    if (options_.what != "density") return table;
    const Vector edges = bin_edges();
    Matrix below(edges.size(), times_.size());
    parallel_for(times_.size(), [&](Index i) { below.col(i) = curves_[i]->cdf(edges); });
    const double width = edges[1] - edges[0];
    for (Index i = 0; i < times_.size(); ++i) {
      for (Index k = 1; k < edges.size(); ++k)
        table.row(value_.place, times_[i], edges[k] - width / 2, std::max(below(k, i) - below(k - 1, i), 0.0) / width,
                  model_.columns().is_discrete(0));
    }
    return table;
  }

  [[nodiscard]] Vector bin_edges() const {
    constexpr Index bins = 160;
    const std::set<double> outer = values_at(Eigen::Vector2d(0.005, 0.995));
    const Interval held{*outer.begin(), *outer.rbegin()};
    const double span = held.high > held.low ? held.high - held.low : 1;
    if (!model_.columns().is_discrete(0))
      return Vector::LinSpaced(bins + 1, held.low - span / 20, held.high + span / 20);
    const double width = std::ceil(span / bins);
    const auto steps = static_cast<Index>(span / width) + 1;
    return Vector::LinSpaced(steps + 1, 0, static_cast<double>(steps) * width).array() + held.low - 0.5;
  }

  /// The probability of each of these values that ever has one.
  [[nodiscard]] Frame chances(const std::set<double>& values) const {
    constexpr double least_shown = 2e-3;
    Frame table("coordinate", "value", "t", "mass");
    for (const double x : values) {
      const Vector masses = Vector::NullaryExpr(times_.size(), [&](Index i) {
        return std::max(level_at(*curves_[i], x) - level_at(*curves_[i], std::nextafter(x, -HUGE_VAL)), 0.0);
      });
      for (Index i = 0; i < times_.size() && masses.maxCoeff() > least_shown; ++i)
        table.row(value_.place, x, times_[i], masses[i]);
    }
    return table;
  }

  [[nodiscard]] Vector shown_times(const Series& rows) const {
    return rows.t.unaryExpr([&](double t) { return model_.is_periodic() ? model_.scaling().in_first_cycle(t) : t; });
  }

  /// The share of the rows that have each of these values, in some windows of time.
  [[nodiscard]] Frame shares(const std::set<double>& values) const {
    constexpr Index rows_per_window = 40;
    constexpr Index most_windows = 15;
    Frame table("coordinate", "value", "t", "mass");
    const Series& rows = value_.rows;
    if (values.empty() || rows.size() == 0) return table;
    const Snapshots windows = group_by_count(Series(shown_times(rows), rows.x, rows.w).sorted(),
                                             std::clamp<Index>(rows.size() / rows_per_window, 1, most_windows));
    for (const double x : values) {
      for (Index i = 0; i < windows.size(); ++i)
        table.row(value_.place, x, windows.times[i],
                  weighted_mean((windows.x(i).array() == x).cast<double>().matrix(), windows.w(i))[0]);
    }
    return table;
  }

  /// `side` is -1 for a row that is under its limit, and 1 for one over it.
  [[nodiscard]] Frame dots(Index most) const {
    Indices chosen = Rng(0, "points").permutation(value_.rows.size());
    const bool adjusts = options_.adjusts_rows && value_.rows.has_covariates();
    chosen.resize(std::min(count(chosen), adjusts ? most / 5 : most));
    const Series rows = value_.rows.select(chosen);
    const Vector times = shown_times(rows);
    const Vector x = adjusts ? adjusted(rows) : Vector(rows.x.reshaped());
    Frame table("coordinate", "t", "x", "side");
    for (Index i = 0; i < rows.size(); ++i) {
      const CellKind cell = rows.cell(i, 0);
      table.row(value_.place, times[i], x[i],
                static_cast<int>(is_high_censored(cell)) - static_cast<int>(is_low_censored(cell)));
    }
    return table;
  }

  /// The value that each row, or its limit, would have at its own centile, if its covariates were those of the curves.
  [[nodiscard]] Vector adjusted(Series rows) const {
    const Vector fixed = model_.fixed_covariates();
    rows.covariates =
        rows.covariates.array().isNaN().select(fixed.transpose().replicate(rows.size(), 1), rows.covariates);
    rows.cells = {};
    Vector values = normal_scores(model_.unconditioned(), rows);
    parallel_for(rows.size(), [&](Index i) {
      values[i] = model_.at(rows.t[i])->quantile(Vector::Constant(1, normal_cdf(std::clamp(values[i], -6.0, 6.0))))[0];
    });
    return values;
  }

  const ChartedValue& value_;
  const Model& model_;
  const Vector& times_;
  const ChartOptions& options_;
  std::vector<DistributionPtr> curves_;
};

}  // namespace

Frames value_tables(const ChartedValue& value, const ChartOptions& options, Index rows_drawn) {
  return ValueTables(value, options).tables(rows_drawn);
}

}  // namespace driftmix
