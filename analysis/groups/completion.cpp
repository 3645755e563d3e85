#include "analysis/groups/completion.hpp"

#include "core/base/error.hpp"
#include "core/base/indices.hpp"
#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/data/dropout.hpp"
#include "core/data/natural_bounds.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {
namespace {

using Visit = FollowUp::Visit;

/// A subject's scores so far: a row for each value, with a one, the last score and the mean of all.
struct PastScores {
  Matrix terms;
  double visits = 0;

  explicit PastScores(Index dim) : terms(Matrix::Ones(dim, 3)) {}

  void add(const Vector& scores) {
    terms.col(1) = scores;
    terms.col(2) += (scores - terms.col(2)) / ++visits;
  }
};

/// A visit that was followed by another.
struct Donor {
  Matrix past;
  const Visit* next;
  double
      weight;  ///< Its subject's in a Bayesian bootstrap, so that draws differ by the doubt about the regression too.
};

/// The regression of the next visit's scores on the past, among the donors of some stretch of time.
class NextVisits {
 public:
  explicit NextVisits(std::vector<Donor> donors) : donors_(std::move(donors)), slopes_(donors_[0].past.rows(), 3) {
    constexpr double ridge = 0.1;
    for (Index j = 0; j < slopes_.rows(); ++j) {
      Matrix gram = ridge * Matrix::Identity(3, 3);
      Vector moments = Vector::Zero(3);
      for (const Donor& donor : donors_) {
        const Vector terms = donor.past.row(j);
        gram += donor.weight * cross_product(terms.transpose(), terms.transpose());
        moments += donor.weight * donor.next->scores[j] * terms;
      }
      slopes_.row(j) = solve_symmetric(gram, moments).transpose();
    }
  }

  /// By how much a subject's next scores are expected to exceed a donor's.
  [[nodiscard]] Vector lead(const Matrix& past, const Donor& donor) const {
    return slopes_.cwiseProduct(past - donor.past).rowwise().sum();
  }

  /// One of the donors that are most like a subject, and that were seen after `t`. There may be none.
  [[nodiscard]] const Donor* draw(const Matrix& past, double t, Rng& rng) const {
    constexpr Index nearest = 10;
    std::vector<std::pair<double, const Donor*>> found;
    for (const Donor& donor : donors_) {
      if (donor.next->t > t) found.emplace_back(lead(past, donor).squaredNorm() + 1e-9 * rng.uniform(), &donor);
    }
    if (found.empty()) return nullptr;
    const Index kept = std::min(nearest, count(found));
    std::ranges::partial_sort(found, found.begin() + kept);
    const Vector weights = Vector::NullaryExpr(kept, [&](Index i) { return found[i].second->weight; });
    return found[rng.pick(running_sum(weights))].second;
  }

 private:
  std::vector<Donor> donors_;
  Matrix slopes_;
};

/// One for each window, from its own donors, and its neighbours' if those are few.
std::vector<NextVisits> next_visits_of(const FollowUp& follow_up, Index dim, Rng& rng) {
  constexpr Index least_donors = 15;
  constexpr Index most_donors = 1000;
  std::vector<std::vector<Donor>> by_window(follow_up.windows());
  for (const FollowUp::Visits& subject : follow_up.subjects()) {
    const double weight = -std::log(rng.uniform());
    PastScores past(dim);
    for (std::size_t v = 0; v + 1 < subject.size(); ++v) {
      past.add(subject[v].scores);
      by_window[follow_up.window_of(subject[v].t)].push_back({past.terms, &subject[v + 1], weight});
    }
  }
  std::vector<NextVisits> regressions;
  for (Index window = 0; window < count(by_window); ++window) {
    std::vector<Donor> near = by_window[window];
    for (Index reach = 1; reach < count(by_window) && count(near) < least_donors; ++reach) {
      for (const Index other : {window - reach, window + reach}) {
        if (other >= 0 && other < count(by_window)) std::ranges::copy(by_window[other], std::back_inserter(near));
      }
    }
    std::vector<Donor> some;
    for (const Index i : rng.permutation(count(near))) {
      if (count(some) < most_donors) some.push_back(near[i]);
    }
    regressions.emplace_back(std::move(some));
  }
  return regressions;
}

/// The exact cells of one value.
class SeenValues {
 public:
  SeenValues(const Series& rows, Index j) : ascending_(rows.x(exact_rows(rows, j), j)) {
    std::ranges::sort(ascending_);
    if (ascending_.size() > 0) bounds_ = inferred_bounds(rows.select(exact_rows(rows, j)), j);
    has_steps_ = 2 * count(rows_by_time(ascending_)) < ascending_.size();
  }

  /// A donor's value, moved so that steps and bounds hold. A common one stays, as it is a point mass or a category.
  [[nodiscard]] double moved(double x, double shift) const {
    constexpr Index rows_per_common = 10;
    const auto [first, last] = std::equal_range(ascending_.begin(), ascending_.end(), x);
    const double target = x + shift;
    if (rows_per_common * (last - first) >= ascending_.size() || target <= bounds_.low || target >= bounds_.high)
      return x;
    if (!has_steps_) return target;
    if (target < ascending_[0] || target > ascending_[ascending_.size() - 1]) return x;
    const Bracket at = bracket(ascending_, target);
    return ascending_[at.share < 0.5 ? at.left : at.right];
  }

 private:
  Vector ascending_;
  Interval bounds_;
  bool has_steps_;
};

/// In one order however the rows arrived, with a subject of its own for each group that one is in.
Observations by_time_and_unit(const Observations& data) {
  const Series& rows = data.series;
  const auto unit_of = [&](Index row) {
    return std::pair(rows.subject[row], data.groups.empty() ? 0 : data.groups.of_row[row]);
  };
  Indices order = all_indices(rows.size());
  std::ranges::sort(order, {}, [&](Index row) { return std::tuple(rows.t[row], unit_of(row), rows.x(row, 0)); });
  Indices units(rows.size());
  for (Index unit = 0; const Indices& own : rows_by(rows.size(), unit_of)) {
    for (const Index row : own) units[row] = unit;
    ++unit;
  }
  Observations sorted = data.select(order);
  sorted.series.subject = entries_at(units, order);
  return sorted;
}

}  // namespace

bool leave_by_their_values(const Observations& data, Notes& notes) {
  if (!data.series.has_subjects()) return false;
  const Groups groups = Groups::of(data.groups);
  const std::vector<Indices> rows = groups.rows(data);
  std::vector<std::string> losses;
  bool is_selective = false;
  for (Index group = 0; group < groups.size(); ++group) {
    const Series own = data.series.select(rows[group]).sorted();
    const FollowUp follow_up(own);
    const Index left = follow_up.leavers();
    if (left > 0)
      losses.push_back(
          fmt::format("{} of {} in '{}'", left, follow_up.subjects().size(), excerpt(groups.names[group])));
    is_selective = is_selective || leave_by_their_values(own);
  }
  if (!losses.empty())
    notes.push_back(fmt::format("subjects with less than a full follow-up: {}", fmt::join(losses, ", ")));
  if (is_selective)
    notes.emplace_back(
        "who leaves depends on the last value, so their later visits are imputed from their earlier ones");
  return is_selective;
}

Observations completed(const Observations& data, std::uint64_t seed) {
  const Observations sorted = by_time_and_unit(data);
  const Series& rows = sorted.series;
  const FollowUp follow_up(rows);
  Rng rng(seed, "later visits");
  const std::vector<NextVisits> regressions = next_visits_of(follow_up, rows.dim(), rng);
  std::vector<SeenValues> seen;
  seen.reserve(rows.dim());
  for (Index j = 0; j < rows.dim(); ++j) seen.emplace_back(rows, j);

  // Each row has the labels and the covariates of one row, and the time and the kinds of cells of another.
  Indices labelled_as = all_indices(rows.size());
  Indices seen_as = labelled_as;
  std::vector<Vector> drawn;
  for (const FollowUp::Visits& subject : follow_up.subjects()) {
    PastScores past(rows.dim());
    for (const Visit& visit : subject) past.add(visit.scores);
    for (double t = subject.back().t; follow_up.is_due(subject, t);) {
      const NextVisits& next = regressions[follow_up.window_of(t)];
      const Donor* donor = next.draw(past.terms, t, rng);
      if (donor == nullptr) break;
      t = donor->next->t;
      const Vector shifts = next.lead(past.terms, *donor).cwiseProduct(follow_up.spread(t));
      Vector sum = Vector::Zero(rows.dim());
      for (const Index row : donor->next->rows) {
        labelled_as.push_back(subject.back().rows.back());
        seen_as.push_back(row);
        sum += drawn.emplace_back(Vector::NullaryExpr(rows.dim(), [&](Index j) {
          return rows.cell(row, j) == CellKind::exact ? seen[j].moved(rows.x(row, j), shifts[j]) : rows.x(row, j);
        }));
      }
      past.add(follow_up.scores(t, sum / static_cast<double>(donor->next->rows.size())));
    }
  }
  Observations whole = sorted.select(labelled_as);
  whole.series.t = rows.t(seen_as);
  whole.series.cells = rows.select(seen_as).cells;
  for (Index i = 0; i < count(drawn); ++i) whole.series.x.row(rows.size() + i) = drawn[i];
  return whole;
}

}  // namespace driftmix
