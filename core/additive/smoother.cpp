#include "core/additive/smoother.hpp"

#include "core/data/dependence.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr Index most_bins = 100;

/// The distinct times, and how far each is along a scale on which knots and bins are even. That scale mostly counts
/// times, so that it is fine where the design is, and partly measures time, so that it spans a gap.
struct TimeScale {
  Vector times;
  Vector places;

  explicit TimeScale(Vector sorted) : times(sorted.head(std::unique(sorted.begin(), sorted.end()) - sorted.begin())) {
    const double span = std::max(times[times.size() - 1] - times[0], 1e-300);
    places = (2 * Vector::LinSpaced(times.size(), 0, 1).array() + (times.array() - times[0]) / span) / 3;
  }
};

/// Each distinct time is a bin, unless there are too many.
Indices bins_of(const Series& sorted) {
  const TimeScale scale(sorted.t);
  const auto cell = [&](Index i) {
    return scale.times.size() <= most_bins ? i
                                           : std::min(static_cast<Index>(most_bins * scale.places[i]), most_bins - 1);
  };
  Indices bins(sorted.size());
  for (Index row = 1, time = 0; row < sorted.size(); ++row) {
    const Index before = time;
    time += sorted.t[row] > sorted.t[row - 1] ? 1 : 0;
    bins[row] = bins[row - 1] + (cell(time) > cell(before) ? 1 : 0);
  }
  return bins;
}

}  // namespace

SplineBasis basis_for(const Vector& ascending, Index most_knots) {
  const TimeScale scale(ascending);
  if (scale.times.size() == 1) return {};
  const Index wanted = std::min(most_knots, 2 * scale.times.size() - 2);
  std::vector<double> knots;
  for (Index i = 1; i <= wanted; ++i) {
    const double place = static_cast<double>(i) / static_cast<double>(wanted + 1);
    const double knot = interpolate(scale.places, scale.times.transpose(), place)[0];
    if (knot > (knots.empty() ? 0 : knots.back()) + 1e-7 && knot < 1 - 1e-7) knots.push_back(knot);
  }
  return {3, to_vector(knots)};
}

Smoother::Smoother(const Series& sorted, double caution, Index most_knots)
    : Smoother(sorted, caution, basis_for(sorted.t, most_knots)) {}

Smoother::Smoother(const Series& sorted, double caution, const SplineBasis& basis)
    : term_(basis, TimeScale(sorted.t).times),
      caution_(caution),
      at_rows_(basis, sorted.t),
      weights_(sorted.w),
      bin_of_row_(bins_of(sorted)) {
  bin_weights_ = bin_sums(weights_);
  at_bins_ = Matrix::Zero(bin_weights_.size(), basis.size());
  day_overlaps_ = Vector::Zero(bin_weights_.size());
  const std::vector<Indices> days = rows_by_time(sorted.t);
  for (const Indices& day : days) {
    const Index bin = bin_of_row_[day[0]];
    const double share = weights_(day).sum() / bin_weights_[bin];
    const SplineBasis::Values own = basis.at(sorted.t[day[0]]);
    for (int a = 0; a <= basis.degree; ++a) at_bins_(bin, own.first + a) += share * own.weights[a];
    day_overlaps_[bin] += share * share;
  }
  has_days_ = 2 * count(days) <= sorted.size();
  if (sorted.has_subjects()) add_courses(sorted);
}

void Smoother::add_courses(const Series& sorted) {
  const Vector times = bin_sums(sorted.t.cwiseProduct(weights_)).cwiseQuotient(bin_weights_);
  visit_of_row_.resize(sorted.size());
  for (const Indices& rows : rows_by_subject(sorted)) {
    Course& course = courses_.emplace_back();
    for (const Index row : rows) {
      const Index bin = bin_of_row_[row];
      if (course.empty() || course.back().bin != bin) course.push_back({bin, times[bin], 0});
      course.back().rows += weights_[row];
      visit_of_row_[row] = {count(courses_) - 1, count(course) - 1};
    }
  }
}

Predictor Smoother::constant(double value, const Expectation& expected) const {
  const Index size = basis().size();
  return {expected, {}, {Vector::Constant(size, value), Matrix::Zero(size, size)}};
}

Vector Smoother::values(const Predictor& curve) const {
  return at_rows_.evaluate(curve.posterior.mean.transpose()).transpose();
}

Vector Smoother::variances(const Predictor& curve) const {
  const Vector of_bins = (at_bins_ * curve.posterior.covariance).cwiseProduct(at_bins_).rowwise().sum();
  return of_bins(bin_of_row_).cwiseMax(0);
}

double Smoother::independent_rows(const RandomEffects& effects) const {
  if (courses_.empty()) return weights_.sum();
  double rows = 0;
  for (const Course& course : courses_) rows += precision_of(course, effects).sum();
  return rows;
}

Vector Smoother::bin_sums(const Vector& of_rows) const {
  Vector sums = Vector::Zero(bin_of_row_.back() + 1);
  for (Index row = 0; row < of_rows.size(); ++row) sums[bin_of_row_[row]] += of_rows[row];
  return sums;
}

/// That of one row.
Vector Smoother::bin_precisions(const WorkingResiduals& working) const {
  return bin_sums(working.precisions.cwiseProduct(weights_)).cwiseQuotient(bin_weights_).cwiseMax(1e-100);
}

Vector Smoother::bin_steps(const WorkingResiduals& working) const {
  const Vector sums = bin_sums(working.steps.cwiseProduct(working.precisions).cwiseProduct(weights_));
  return sums.array() / (bin_weights_.array() * bin_precisions(working).array());
}

/// The mean at each visit of the steps less their bin's offset, in a row's deviations.
std::vector<Vector> Smoother::visit_residuals(const WorkingResiduals& working, const Vector& offsets) const {
  const Vector deviations = bin_precisions(working).array().rsqrt();
  std::vector<Vector> residuals;
  for (const Course& course : courses_) residuals.emplace_back(Vector::Zero(count(course)));
  for (Index row = 0; row < weights_.size(); ++row) {
    const auto [subject, place] = visit_of_row_[row];
    const Visit& visit = courses_[subject][place];
    const double score = (working.steps[row] - offsets[visit.bin]) * working.precisions[row];
    residuals[subject][place] += weights_[row] / visit.rows * score * deviations[visit.bin];
  }
  return residuals;
}

std::vector<VisitScatter> Smoother::visit_scatters(const WorkingResiduals& working) const {
  const Vector deviations = bin_precisions(working).array().rsqrt();
  const std::vector<Vector> means = visit_residuals(working, Vector::Zero(bin_weights_.size()));
  std::vector<VisitScatter> scatters;
  for (const Course& course : courses_) scatters.push_back({0, -static_cast<double>(course.size())});
  for (Index row = 0; row < weights_.size(); ++row) {
    const auto [subject, place] = visit_of_row_[row];
    const double own = working.steps[row] * working.precisions[row] * deviations[bin_of_row_[row]];
    scatters[subject].squares += weights_[row] * std::pow(own - means[subject][place], 2);
    ++scatters[subject].freedom;
  }
  return scatters;
}

Smoother::BinMeans Smoother::bin_means(const Predictor& curve, const WorkingResiduals& working) const {
  const Index bins = bin_weights_.size();
  const Vector precisions = bin_precisions(working);
  BinMeans result{
      at_bins_ * curve.posterior.mean, {}, day_overlaps_.cwiseQuotient(precisions), precisions.dot(bin_weights_)};
  if (!curve.effects.has_subjects()) {
    result.means += bin_steps(working);
    result.covariance = precisions.cwiseProduct(bin_weights_).cwiseInverse().asDiagonal();
    return result;
  }
  // Generalised least squares for a mean in each bin.
  Matrix information = Matrix::Zero(bins, bins);
  Vector score = Vector::Zero(bins);
  const std::vector<Vector> residuals = visit_residuals(working, score);
  for (std::size_t s = 0; s < courses_.size(); ++s) {
    Indices own(courses_[s].size());
    std::ranges::transform(courses_[s], own.begin(), &Visit::bin);
    const Matrix precision = precision_of(courses_[s], curve.effects);
    information(own, own) += precision;
    score(own) += precision * residuals[s];
  }
  const Matrix covariance = Whitener(information).precision();
  const Vector deviations = precisions.array().rsqrt();
  result.means += deviations.cwiseProduct(covariance * score);
  result.covariance = deviations.asDiagonal() * covariance * deviations.asDiagonal();
  return result;
}

Evidence Smoother::evidence(const BinMeans& bins, double day_share) const {
  Matrix covariance = caution_ * (1 - day_share) * bins.covariance;
  covariance.diagonal() += caution_ * day_share * bins.day_variances;
  const Whitener whitener(covariance);
  const Matrix design = whitener.root * at_bins_;
  const Vector means = whitener.root * bins.means;
  return {design.transpose() * design, design.transpose() * means, whitener.log_normaliser - means.squaredNorm() / 2};
}

void Smoother::update(Predictor& curve, const WorkingResiduals& working, Penalties tried) const {
  const BinMeans bins = bin_means(curve, working);
  const Evidence seen = evidence(bins, curve.effects.day);
  const Indices among = tried == Penalties::all      ? Indices()
                        : tried == Penalties::coarse ? term_.coarse()
                                                     : curve.posterior.plausible;
  curve.posterior = term_.posterior(seen, curve.expected, among);
  curve.design_effect = std::max(bins.independent_precision / seen.information.sum(), 1.0);
}

/// The posterior median. A day's effect is hard to tell from a rough curve, so without evidence there is none.
double Smoother::likely_day_share(const Predictor& curve, const WorkingResiduals& working) const {
  const std::array shares{0.0, 0.01, 0.03, 0.08, 0.18, 0.35, 0.55, 0.8};
  constexpr double chance_none = 0.7;
  const BinMeans bins = bin_means(curve, working);
  Vector logs = Vector::Constant(count(shares), std::log((1 - chance_none) / (shares.size() - 1)));
  logs[0] = std::log(chance_none);
  Indices among;
  std::ranges::set_union(term_.coarse(), curve.posterior.plausible, std::back_inserter(among));
  for (Index k = 0; k < logs.size(); ++k)
    logs[k] += term_.posterior(evidence(bins, shares[k]), curve.expected, among).log_marginal;
  const Vector below = running_sum(softmax(logs));
  return shares[(below.array() < 0.5).count()];
}

void Smoother::update_effects(Predictor& curve, const WorkingResiduals& working) const {
  if (!courses_.empty()) {
    // Where several subjects share each bin, what they have in common there is no part of their own effects.
    Index visits = 0;
    for (const Course& course : courses_) visits += count(course);
    const bool are_shared = has_days_ && visits >= 3 * bin_weights_.size();
    const Vector offsets = are_shared ? bin_steps(working) : Vector::Zero(bin_weights_.size());
    curve.effects = likeliest_effects(courses_, visit_residuals(working, offsets), visit_scatters(working));
  }
  if (has_days_) curve.effects.day = likely_day_share(curve, working);
}

}  // namespace driftmix
