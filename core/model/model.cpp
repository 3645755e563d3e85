#include "core/model/model.hpp"

#include "core/base/parallel.hpp"
#include "core/model/tuning.hpp"

namespace driftmix {
namespace {

/// A distribution in standard units, seen in the user's.
class Rescaled final : public Distribution {
 public:
  Rescaled(DistributionPtr standard, Scaling scaling) : standard_(std::move(standard)), scaling_(std::move(scaling)) {}
  [[nodiscard]] Index dim() const override { return standard_->dim(); }
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    return standard_->logpdf(scaling_.standardise(x)).array() - scaling_.spread.array().log().sum();
  }
  [[nodiscard]] Vector cdf(const MatrixView& x) const override { return standard_->cdf(scaling_.standardise(x)); }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return scaling_.restore(standard_->sample(n, rng)); }

 private:
  DistributionPtr standard_;
  Scaling scaling_;
};

/// The rows that count, in canonical order.
Series checked_rows(const Method& method, const Series& data) {
  if (data.dim() < 1) throw InputError("there is no column of values");
  if (data.dim() > method.max_dim) {
    throw InputError("'{}' takes at most {} value column(s), and the data has {}; choose with {}", method.name,
                     method.max_dim, data.dim(), option_name("values"));
  }
  Indices kept;
  for (Index i = 0; i < data.size(); ++i) {
    if (!std::isfinite(data.t[i]) || !data.x.row(i).allFinite())
      throw InputError("row {} holds NaN or infinity", i + 1);
    if (!(data.w[i] >= 0 && data.w[i] <= 1e15)) {
      throw InputError("row {} has the weight {}, which is not between 0 and 1e15", i + 1, data.w[i]);
    }
    if (data.w[i] > 0) kept.push_back(i);
  }
  if (kept.empty() && data.size() > 0) throw InputError("every row's weight is zero");
  if (kept.size() < 2) throw InputError("a fit needs at least 2 rows, and the data has {}", kept.size());
  return count(kept) == data.size() ? data.sorted() : data.select(kept).sorted();
}

Problem pose(Series standard, std::optional<double> window, std::uint64_t seed) {
  Snapshots all = window ? group_by_width(std::move(standard), *window) : group_automatically(std::move(standard));
  Split split = split_for_tuning(all, seed);
  Vector floor = variance_floor(all.rows.x);
  return {std::move(all), std::move(split.train), std::move(split.held_out), std::move(floor), seed};
}

}  // namespace

Model::Model(std::string method, Columns columns, Scaling scaling, Fit fit)
    : method_(std::move(method)), columns_(std::move(columns)), scaling_(std::move(scaling)), fit_(std::move(fit)) {}

DistributionPtr Model::at(double t) const {
  const double slack = 1e-9 * (scaling_.end - scaling_.start);
  if (!std::isfinite(t)) throw InputError("a time is NaN or infinite");
  if (!extrapolate_ && (t < scaling_.start - slack || t > scaling_.end + slack)) {
    throw InputError("time {} is outside the fitted range, {} to {}; {} uses the nearer end", columns_.format_time(t),
                     columns_.format_time(scaling_.start), columns_.format_time(scaling_.end),
                     option_name("extrapolate"));
  }
  DistributionPtr standard = fit_.process->at(scaling_.time(t));
  const GaussianMixture* mixture = as_mixture(*standard);
  if (mixture == nullptr) return std::make_shared<Rescaled>(std::move(standard), scaling_);
  std::vector<GaussianGroup> groups = mixture->groups();
  for (GaussianGroup& group : groups) {
    group.means = scaling_.restore(group.means);
    group.covariance = scaling_.spread.asDiagonal() * group.covariance * scaling_.spread.asDiagonal();
  }
  return make_mixture(std::move(groups));
}

Vector Model::evaluate(const Vector& t, const Matrix& x, Evaluator what) const {
  if (x.cols() != dim()) throw InputError("the model has {} value column(s), and the points have {}", dim(), x.cols());
  if (x.rows() != t.size()) throw InputError("there are {} times for {} points", t.size(), x.rows());
  if (!t.allFinite() || !x.allFinite()) throw InputError("the points hold NaN or infinity");
  const std::vector<Indices> groups = rows_by_time(t);
  Vector result(t.size());
  if (groups.empty()) return result;
  for (const double end : {t.minCoeff(), t.maxCoeff()}) (void)at(end);  // The same refusal at any thread count.
  parallel_for(count(groups), [&](Index g) {
    const Matrix points = x(groups[g], Eigen::all);
    result(groups[g]) = ((*at(t[groups[g].front()])).*what)(points);
  });
  if (result.hasNaN()) throw InputError("a point is too far from the data for this model to evaluate");
  return result;
}

Vector Model::logpdf(const Vector& t, const Matrix& x) const { return evaluate(t, x, &Distribution::logpdf); }
Vector Model::pdf(const Vector& t, const Matrix& x) const { return evaluate(t, x, &Distribution::pdf); }
Vector Model::cdf(const Vector& t, const Matrix& x) const { return evaluate(t, x, &Distribution::cdf); }

std::vector<GaussianGroup> Model::components(double t) const {
  if (!has_components()) {
    throw InputError("a '{}' model has no components with weights over time; fit a mixture such as 'node'", method_);
  }
  return as_mixture(*at(t))->groups();
}

Vector Model::weights(double t) const { return GaussianMixture(components(t)).weights(); }

Model Model::extrapolating() const {
  Model copy = *this;
  copy.extrapolate_ = true;
  return copy;
}

Model fit(const Method& method, const Series& data, const FitRequest& request, Notes* notes) {
  const Options options(method.options, request.settings);
  const Series rows = checked_rows(method, data);
  const Columns columns = request.columns.named_for(rows.dim());
  const Scaling scaling = Scaling::of(rows, columns.values);
  std::optional<double> window = request.window;
  if (window && !(*window > 0)) throw InputError("the window must be wider than zero, unlike {}", *window);
  if (window && scaling.end > scaling.start) *window /= scaling.end - scaling.start;
  const Problem problem = pose(scaling.standardise(rows).sorted(), window, request.seed);
  if (notes != nullptr && method.needs_snapshots && problem.all.pooled()) {
    const std::string reason = fmt::format(", as too few share a time; {} sets their width", option_name("window"));
    notes->push_back(fmt::format("grouped {} rows into {} windows of time{}", rows.size(), problem.all.size(),
                                 window ? "" : reason));
  } else if (notes != nullptr && window && !method.needs_snapshots) {
    notes->push_back(fmt::format("'{}' follows the rows' own times, so {} only shapes its held-out split", method.name,
                                 option_name("window")));
  }
  return {method.name, columns, scaling, method.fit(problem, options)};
}

}  // namespace driftmix
