#include "core/additive/subject_effects.hpp"

#include <boost/math/tools/minima.hpp>

#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The level, the drift, the trend, and the trend's slope per unit of its memory. The first three add up to a residual.
using State = std::array<double, 4>;
constexpr std::size_t parts = std::tuple_size_v<State>;

/// Kalman's filter. Its gains depend on the times alone, so one pass serves any number of series.
class CourseFilter {
 public:
  CourseFilter(const SubjectEffects& effects, const Course& course)
      : effects_(effects), course_(course), settled_{effects.level, effects.drift, effects.trend, effects.trend} {
    for (std::size_t j = 0; j < parts; ++j) covariance_[j][j] = settled_[j];
  }

  /// Call it for each visit in turn. Returns the variance of that visit's surprise.
  double arrive(Index visit) {
    const double before = std::exchange(now_, clock(course_.times[visit]));
    if (visit > 0) pass(now_ - before);
    State shared;
    for (std::size_t j = 0; j < parts; ++j) shared[j] = total(covariance_[j]);
    const double variance = total(shared) + effects_.noise() / course_.rows[visit];
    for (std::size_t j = 0; j < parts; ++j) gain_[j] = shared[j] / variance;
    for (std::size_t j = 0; j < parts; ++j) add_gain(covariance_[j], -shared[j]);
    return variance;
  }

  /// How far `residual` is from its forecast. It brings `state` up to this visit.
  double surprise(State& state, double residual) const {
    state = moved(state);
    const double error = residual - total(state);
    add_gain(state, error);
    return error;
  }

 private:
  [[nodiscard]] static double total(const State& state) { return state[0] + state[1] + state[2]; }

  void add_gain(State& state, double factor) const {
    for (std::size_t j = 0; j < parts; ++j) state[j] += factor * gain_[j];
  }

  [[nodiscard]] State moved(const State& state) const {
    const auto [level, drift, trend, slope] = state;
    const double change = trend_step_ * (trend + slope);
    return {level, drift_kept_ * drift, trend_kept_ * (trend + change), trend_kept_ * (slope - change)};
  }

  /// What is known beyond the settled covariance moves as the state does.
  void pass(double elapsed) {
    drift_kept_ = std::exp(-elapsed / effects_.drift_memory);
    trend_step_ = elapsed / effects_.trend_memory;
    trend_kept_ = effects_.trend > 0 ? std::exp(-trend_step_) : 0;
    for (std::size_t j = 0; j < parts; ++j) covariance_[j][j] -= settled_[j];
    const auto& [a, b, c, d] = covariance_;
    const std::array half{moved(a), moved(b), moved(c), moved(d)};
    for (std::size_t j = 0; j < parts; ++j) covariance_[j] = moved({half[0][j], half[1][j], half[2][j], half[3][j]});
    for (std::size_t j = 0; j < parts; ++j) covariance_[j][j] += settled_[j];
  }

  [[nodiscard]] double clock(double t) const {
    const double pace = effects_.early_pace;
    return pace > 0 ? (t > 0 ? std::log1p(pace * t) : pace * t) / whole_clock_ : t;
  }

  const SubjectEffects& effects_;
  const Course& course_;
  double whole_clock_ = std::log1p(effects_.early_pace);
  State settled_;
  std::array<State, parts> covariance_{};
  State gain_{};
  double now_ = 0;
  double drift_kept_ = 1;
  double trend_kept_ = 1;
  double trend_step_ = 0;
};

/// One part of the effects, as the search for the likeliest sees it.
struct Coordinate {
  double lowest;
  double start;
  double highest;
  bool is_logged = true;

  [[nodiscard]] double searched(double value) const { return is_logged ? std::log(value) : value; }
  [[nodiscard]] double natural(double place) const { return is_logged ? std::exp(place) : place; }
};

struct EffectSearch {
  /// The noise, the drift's part of the rest, and its memory. Then, if there is a trend: its part of what is left, its
  /// memory, and one plus the early pace.
  std::vector<Coordinate> coordinates;
  int sweeps;
  bool has_unit_variance;
  double least_gain;  ///< In deviance, below which there are no effects: about the number of free parts.
};

SubjectEffects effects_at(const std::vector<double>& parts_found) {
  const auto part = [&](std::size_t j, double absent) { return j < parts_found.size() ? parts_found[j] : absent; };
  const double shared = 1 - parts_found[0];
  const double slow = shared * (1 - part(1, 0));
  const double trend = slow * part(3, 0);
  return {slow - trend, trend, shared - slow, part(4, 1), part(2, 1), part(5, 1) - 1};
}

/// Minus twice the log likelihood, at a variance of one or else at the best.
double deviance(const SubjectEffects& effects, const std::vector<Course>& courses, bool has_unit_variance) {
  double squares = std::numeric_limits<double>::min();
  double log_determinant = 0;
  double freedom = 0;
  const double log_noise = std::log(effects.noise());
  for (const Course& course : courses) {
    CourseFilter filter(effects, course);
    State state{};
    for (Index i = 0; i < course.times.size(); ++i) {
      const double variance = filter.arrive(i);
      squares += std::pow(filter.surprise(state, course.residuals[i]), 2) / variance;
      log_determinant += std::log(variance);
    }
    squares += course.squares_within / effects.noise();
    log_determinant += course.freedom_within * log_noise;
    freedom += static_cast<double>(course.times.size()) + course.freedom_within;
  }
  return (has_unit_variance ? squares : freedom * std::log(squares)) + log_determinant;
}

SubjectEffects likeliest(const std::vector<Course>& courses, const EffectSearch& search) {
  constexpr int bits = 7;  // About two per cent, which is well within the effects' own standard errors.
  std::vector<double> place(search.coordinates.size());
  std::ranges::transform(search.coordinates, place.begin(), &Coordinate::start);
  double least = HUGE_VAL;
  for (Index step = 0; step < search.sweeps * count(place); ++step) {
    const Index j = step % count(place);
    std::vector<double> probe = place;
    const Coordinate& range = search.coordinates[j];
    const auto loss = [&](double value) {
      probe[j] = range.natural(value);
      return deviance(effects_at(probe), courses, search.has_unit_variance);
    };
    const auto [value, found] =
        boost::math::tools::brent_find_minima(loss, range.searched(range.lowest), range.searched(range.highest), bits);
    if (found < least) std::tie(place[j], least) = std::pair(range.natural(value), found);
  }
  const bool is_evident = deviance({}, courses, search.has_unit_variance) - least > search.least_gain;
  return is_evident ? effects_at(place) : SubjectEffects();
}

}  // namespace

SubjectEffects SubjectEffects::for_weighing(const std::vector<Course>& courses) {
  constexpr Coordinate noise{0.03, 0.5, 1};  // With less, a few visits that break the model would rule the fit.
  constexpr Coordinate drift{0, 0.5, 1, false};
  constexpr Coordinate memory{0.01, 0.2, 3};  // From a bin's width to a lasting level.
  return likeliest(courses,
                   {.coordinates = {noise, drift, memory}, .sweeps = 3, .has_unit_variance = false, .least_gain = 3});
}

SubjectEffects SubjectEffects::for_tracking(const std::vector<Course>& courses) {
  // What fades between two visits cannot be told from noise, and counts as that.
  std::vector<double> gaps;
  for (const Course& course : courses) {
    for (Index i = 1; i < course.times.size(); ++i) {
      if (course.times[i] > course.times[i - 1]) gaps.push_back(course.times[i] - course.times[i - 1]);
    }
  }
  const double briefest = gaps.empty() ? 1 : std::max(sample_quantile(to_vector(gaps), 0.25), 0.001);
  constexpr Coordinate share{0.001, 0.4, 1};                            // A child's height has hardly any noise.
  const Coordinate drift_memory{briefest, std::max(briefest, 0.2), 3};  // Briefer than a trend, or they could swap.
  constexpr Coordinate trend{0, 0.5, 1, false};
  const Coordinate trend_memory{std::max(briefest, 0.007), std::max(briefest, 0.4), 7};
  constexpr Coordinate pace{1, 1.6, 150};  // Up to that of a newborn beside an adult.
  const auto likeliest_of = [&](std::vector<Coordinate> coordinates, int sweeps) {
    return likeliest(courses, {std::move(coordinates), sweeps, true, 4});
  };
  // A drift that is only chance would take a retest's noise away, so it needs evidence.
  constexpr double least_gain = 8;
  const SubjectEffects lasting = likeliest_of({share}, 1);
  const SubjectEffects whole = likeliest_of({share, share, drift_memory, trend, trend_memory, pace}, 5);
  return deviance(lasting, courses, true) - deviance(whole, courses, true) > least_gain ? whole : lasting;
}

SubjectEffects SubjectEffects::of_degree(int degree) const {
  const double lasting = std::pow(level, degree);
  const double slow = std::pow(level + trend, degree);
  return {lasting,   slow - lasting, std::pow(1 - noise(), degree) - slow, trend_memory / degree, drift_memory / degree,
          early_pace};
}

Matrix SubjectEffects::precision(const Course& course) const {
  const Index visits = course.times.size();
  CourseFilter filter(*this, course);
  std::vector<State> states(visits);
  Whitener whitener;  // Its columns are the standardised surprises that each unit vector gives.
  whitener.root.setZero(visits, visits);
  for (Index i = 0; i < visits; ++i) {
    const double deviation = std::sqrt(filter.arrive(i));
    for (Index j = 0; j <= i; ++j) whitener.root(i, j) = filter.surprise(states[j], i == j ? 1 : 0) / deviation;
  }
  return whitener.precision();
}

std::pair<double, double> SubjectEffects::further(const Course& course, double t) const {
  const Index earlier = (course.times.array() <= t).count();
  const Index later = course.times.size() - earlier;
  Course all{Vector(earlier + 1 + later), Vector(earlier + 1 + later)};
  all.times << course.times.head(earlier), t, course.times.tail(later);
  all.residuals << course.residuals.head(earlier), 0, course.residuals.tail(later);
  const Vector row = precision(all).col(earlier);
  return {-row.dot(all.residuals) / row[earlier], 1 / row[earlier]};
}

Matrix SubjectEffects::forecasts(const Course& course) const {
  CourseFilter filter(*this, course);
  State state{};
  Matrix result(course.times.size(), 2);
  for (Index i = 0; i < result.rows(); ++i) {
    result(i, 1) = filter.arrive(i);
    result(i, 0) = course.residuals[i] - filter.surprise(state, course.residuals[i]);
    if (i > 0 && course.times[i] == course.times[i - 1]) result.row(i) = result.row(i - 1);
  }
  return result;
}

}  // namespace driftmix
