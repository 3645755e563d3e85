#include "analysis/uncertainty/conformal.hpp"

#include <algorithm>

#include <boost/math/tools/roots.hpp>

#include "core/data/dependence.hpp"
#include "core/data/row_weights.hpp"
#include "core/data/splitter.hpp"
#include "core/distributions/distribution.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The log density that a distribution's own draws reach with the chance `level`.
double own_threshold(const Distribution& distribution, double level, Rng& rng) {
  return sample_quantile(distribution.logpdf(distribution.sample(1000, rng)), 1 - level);
}

/// The runs of a discrete value's draws whose log probabilities reach `cut`, as rows of their first and last values.
Matrix discrete_runs(const Distribution& distribution, Vector draws, double cut) {
  std::sort(draws.begin(), draws.end());
  draws.conservativeResize(std::unique(draws.begin(), draws.end()) - draws.begin());
  const Eigen::ArrayX<bool> inside = distribution.logpdf(draws).array() >= cut;
  std::vector<double> ends;
  for (Index i = 0; i < draws.size(); ++i) {
    if (inside[i] && (i == 0 || !inside[i - 1])) ends.push_back(draws[i]);
    if (inside[i] && (i + 1 == draws.size() || !inside[i + 1])) ends.push_back(draws[i]);
  }
  return to_vector(ends).reshaped(2, count(ends) / 2).transpose();
}

}  // namespace

ConformalRegion::ConformalRegion(const Method& method, const Series& data, const FitRequest& request, double level,
                                 Notes* notes)
    : level_(level) {
  constexpr double calibrating_share = 0.3;
  if (!(level > 0 && level < 1)) throw InputError("the level must lie strictly between 0 and 1, unlike {}", level);
  const Series rows = with_dependence(count_out(data).rows.sorted());
  if (!rows.is_exact())
    throw InputError("a conformal region needs exact values; for censored ones, take the quantiles of a fit");
  if (rows.size() > 0 && rows.w.minCoeff() != rows.w.maxCoeff())
    throw InputError("conformal regions need rows of equal weight, or counts of up to {} in all", most_repeated_rows);
  Rng rng(request.seed, "conformal");
  const auto [training, calibration] = split_off(rows, Splitter(rows, rows.size()).share(calibrating_share, rng));
  const Index kept = calibration.size();
  if (kept == 0 && rows.has_subjects())
    throw InputError("a region needs at least 4 subjects, and the data has {}", rows_by_subject(rows).size());
  const auto rank = static_cast<Index>((1 - level) * static_cast<double>(kept + 1) + 1e-9);
  if (rank < 1 && rows.has_subjects())
    throw InputError("a {}% region needs {} rows to calibrate it, and the subjects set aside have {}", 100 * level,
                     std::round(level / (1 - level)), kept);
  if (rank < 1)
    throw InputError("a {}% region needs at least {} rows, and the data has {}", 100 * level,
                     std::ceil(level / (1 - level) / calibrating_share), rows.size());
  model_ = fit(method, training, request, notes).extrapolating();
  const Scaling& fitted = model_->scaling();
  times_ = model_->is_periodic() ? Vector::LinSpaced(41, fitted.start, fitted.end)
                                 : Vector::LinSpaced(41, rows.t[0], rows.t[rows.size() - 1]);
  typical_.resize(1, times_.size());
  for (Index i = 0; i < times_.size() && !rows.has_covariates(); ++i)
    typical_(0, i) = own_threshold(*model_->at(times_[i]), level, rng);
  Vector scores = margins(calibration);
  std::nth_element(scores.begin(), scores.begin() + rank - 1, scores.end());
  offset_ = scores[rank - 1] - 1e-9;  // Ties are inside.
}

double ConformalRegion::baseline(const Context& context) const {
  const double t = model_->is_periodic() ? model_->scaling().in_first_cycle(context.t) : context.t;
  const double slack = 1e-9 * (times_[times_.size() - 1] - times_[0]);
  if (!(t >= times_[0] - slack && t <= times_[times_.size() - 1] + slack)) {
    throw InputError("time {} is outside the range of the data, where no coverage is promised",
                     model_->columns().format_time(t));
  }
  if (model_->columns().covariates.empty()) return interpolate(times_, typical_, t)[0];
  Rng rng(0, "threshold");
  return own_threshold(*model_->given(context), level_, rng);
}

Vector ConformalRegion::margins(const Series& points) const {
  const Vector baselines = Vector::NullaryExpr(points.size(), [&](Index row) { return baseline(points.context(row)); });
  return model_->evaluate(points, &Distribution::logpdf) - baselines;
}

double ConformalRegion::threshold(const Context& context) const { return baseline(context) + offset_; }

Vector ConformalRegion::contains(const Series& points) const {
  return (margins(points).array() >= offset_).cast<double>();
}

Matrix ConformalRegion::intervals(const Context& context) const {
  if (model_->dim() != 1) throw InputError("intervals need one value column, and the data has {}", model_->dim());
  const DistributionPtr now = model_->given(context);
  Rng rng(0, "region");
  const Vector draws = now->sample(2048, rng);
  const double cut = threshold(context);
  if (model_->columns().is_discrete(0)) return discrete_runs(*now, draws, cut);
  // A point mass is at an end of the draws, and too narrow for any other node to meet.
  Vector grid = Quadrature(draws).nodes;
  if (model_->is_wrapped()) {
    grid.conservativeResize(grid.size() + 2);
    grid.tail(2) << draws.minCoeff(), draws.maxCoeff();
    std::sort(grid.begin(), grid.end());
  }
  const Eigen::ArrayX<bool> inside = now->logpdf(grid).array() >= cut;
  std::vector<double> ends;
  if (inside[0]) ends.push_back(-INFINITY);
  for (Index i = 1; i < grid.size(); ++i) {
    if (inside[i] == inside[i - 1]) continue;
    const auto side = [&](double x) {
      return (now->logpdf(Matrix::Constant(1, 1, x))[0] >= cut) == inside[i] ? 1 : -1;
    };
    std::uintmax_t halvings = 43;
    const auto [before, after] = boost::math::tools::bisect(side, grid[i - 1], grid[i], std::equal_to<>(), halvings);
    ends.push_back(inside[i] || !model_->is_wrapped() ? after : before);
  }
  if (ends.size() % 2 == 1) ends.push_back(INFINITY);
  return to_vector(ends).reshaped(2, count(ends) / 2).transpose();
}

}  // namespace driftmix
