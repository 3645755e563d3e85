#include "core/data/dropout.hpp"

#include "core/base/indices.hpp"
#include "core/data/dependence.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {

FollowUp::FollowUp(const Series& sorted) : end_(sorted.t[sorted.size() - 1]) {
  constexpr double of_completers = 0.9;
  constexpr double least_spread = 1e-100;
  const Snapshots data = group_automatically(sorted);
  times_ = data.times;
  means_ = spreads_ = Matrix(sorted.dim(), data.size());
  for (Index i = 0; i < data.size(); ++i) {
    means_.col(i) = data.x(i).colwise().mean();
    spreads_.col(i) = (data.x(i).rowwise() - means_.col(i).transpose()).cwiseAbs2().colwise().mean().cwiseSqrt();
  }
  spreads_ = spreads_.cwiseMax(least_spread);
  std::vector<double> steps;
  std::vector<double> spans;
  for (const Indices& rows : rows_by_subject(sorted)) {
    Visits& own = subjects_.emplace_back();
    for (const Index row : rows) {
      if (!own.empty() && sorted.t[row] > own.back().t) steps.push_back(sorted.t[row] - own.back().t);
      if (own.empty() || sorted.t[row] > own.back().t) own.push_back({sorted.t[row], {}, {}});
      own.back().rows.push_back(row);
    }
    for (Visit& visit : own)
      visit.scores = scores(visit.t, sorted.x(visit.rows, Eigen::indexing::all).colwise().mean());
    spans.push_back(own.back().t - own.front().t);
  }
  if (steps.empty()) return;
  full_span_ = sample_quantile(to_vector(spans), of_completers);
  slack_ = sample_quantile(to_vector(steps), 0.5) / 2;
}

Index FollowUp::window_of(double t) const {
  const Bracket at = bracket(times_, t);
  return at.share < 0.5 ? at.left : at.right;
}

Vector FollowUp::spread(double t) const { return interpolate(times_, spreads_, t); }

Vector FollowUp::scores(double t, const Vector& x) const {
  constexpr double furthest = 5;
  return (x - interpolate(times_, means_, t)).cwiseQuotient(spread(t)).cwiseMax(-furthest).cwiseMin(furthest);
}

bool FollowUp::is_due(const Visits& subject, double t) const {
  return t < std::min(end_, subject.front().t + full_span_) - slack_;
}

Index FollowUp::leavers() const {
  return std::ranges::count_if(subjects_, [this](const Visits& own) { return is_due(own, own.back().t); });
}

bool leave_by_their_values(const Series& sorted) {
  constexpr double level = 0.02;
  constexpr double least_leavers = 5;
  const FollowUp follow_up(sorted);
  // By window: the visits after which another was due, those that were the last, and sums of their scores.
  Vector due = Vector::Zero(follow_up.windows());
  Vector last = due;
  Matrix sums = Matrix::Zero(sorted.dim(), due.size());
  Matrix squares = sums;
  Vector of_leavers = Vector::Zero(sorted.dim());
  for (const FollowUp::Visits& subject : follow_up.subjects()) {
    for (const FollowUp::Visit& visit : subject) {
      if (!follow_up.is_due(subject, visit.t)) continue;
      const Index window = follow_up.window_of(visit.t);
      ++due[window];
      sums.col(window) += visit.scores;
      squares.col(window) += visit.scores.cwiseAbs2();
      if (&visit != &subject.back()) continue;
      ++last[window];
      of_leavers += visit.scores;
    }
  }
  if (last.sum() < least_leavers) return false;
  Vector variances = Vector::Zero(sorted.dim());
  for (const Index window : indices_where(due.size(), [&](Index own) { return due[own] > 1; })) {
    const double rate = last[window] / due[window];
    variances += rate * (1 - rate) * due[window] / (due[window] - 1) *
                 (squares.col(window) - sums.col(window).cwiseAbs2() / due[window]);
  }
  for (Index window = 0; window < due.size(); ++window)
    of_leavers -= last[window] / std::max(due[window], 1.0) * sums.col(window);
  const double limit = normal_quantile(1 - level / 2 / static_cast<double>(sorted.dim()));
  return (of_leavers.array().square() > limit * limit * variances.array().max(1e-9)).any();
}

}  // namespace driftmix
