#include "methods/moving/em.hpp"

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"
#include "methods/moving/priors.hpp"

namespace driftmix {
namespace {

constexpr int choice_interval = 8;  // Choosing a structure costs about as much as this many plain steps.
constexpr int straight_steps = 16;
constexpr Index rows_per_tile = 512;
constexpr Index values_worth_threads = 50000;
// Among many values most rows hardly belong to a component. Those that hold this share of it between them are skipped.
constexpr double negligible_mass = 1e-5;
constexpr Index least_sparse_dims = 16;
constexpr double least_background = 1e-4;
constexpr double most_background = 0.3;

/// The weight of each time in the fit of a component's mean.
Vector mean_precision(const MovingState& state, Index s, const Vector& mass) {
  return mass.array() * (-state.covariances.scales[s].values.transpose().array()).exp();
}

}  // namespace

Matrix MovingState::weights() const {
  Matrix result(size(), means[0].values.cols());
  for (Index s = 0; s < size(); ++s) result.row(s) = log_weights[s].values;
  for (Index i = 0; i < result.cols(); ++i) result.col(i) = softmax(result.col(i));
  return result;
}

MovingEm::MovingEm(Snapshots data, MovingSettings settings)
    : data_(std::move(data)),
      settings_(std::move(settings)),
      menu_(data_.times, data_.masses(), settings_.penalty, settings_.may_jump),
      log_box_volume_(
          ((data_.rows.x.colwise().maxCoeff() - data_.rows.x.colwise().minCoeff()).array() + 1).log().sum()),
      all_rows_{Matrix(data_.dim(), data_.size()), data_.masses()} {
  for (Index i = 0; i < data_.size(); ++i) all_rows_.centres.col(i) = weighted_mean(data_.x(i), data_.w(i));
}

void MovingEm::for_each(Index parts, const std::function<void(Index)>& body) const {
  if (data_.rows.x.size() > values_worth_threads) return parallel_for(parts, body);
  for (Index i = 0; i < parts; ++i) body(i);
}

Matrix MovingEm::shares(MovingState& state) const {
  throw_if_cancelled();
  const Index k = state.size();
  const double clean = settings_.background ? 1 - state.background_share : 1;
  const Matrix log_weights = (clean * state.weights()).cwiseMax(1e-200).array().log();
  Matrix result(data_.rows.size(), k + (settings_.background ? 1 : 0));
  Vector log_density(data_.rows.size());
  if (settings_.background) result.col(k).setConstant(std::log(state.background_share) - log_box_volume_);
  for_each(data_.size(), [&](Index i) {
    auto odds = result.middleRows(data_.bounds[i], data_.length(i));
    for (Index s = 0; s < k; ++s) {
      const Whitener& whitener = state.covariances.shapes[s]->at(i);
      const double scale = state.covariances.scales[s].values(0, i);
      const double level = log_weights(s, i) + whitener.log_normaliser - static_cast<double>(data_.dim()) * scale / 2;
      simd::mahalanobis(data_.x(i), &state.means[s].values(0, i), whitener.root, whitener.diagonal, odds.col(s).data());
      odds.col(s) = level - std::exp(-scale) / 2 * odds.col(s).array();
    }
  });
  Vector sums((result.rows() + rows_per_tile - 1) / rows_per_tile);
  for_each(sums.size(), [&](Index tile) {
    const Index first = tile * rows_per_tile;
    auto odds = result.middleRows(first, std::min(rows_per_tile, result.rows() - first));
    sums[tile] = simd::normalise_rows(odds, &data_.rows.w[first], &log_density[first]);
  });
  state.score = state.covariances.cost(menu_) - sums.sum();
  for (Index s = 0; s < k; ++s) state.score += menu_.cost(state.means[s]) + menu_.cost(state.log_weights[s]);
  if (!std::isfinite(state.score)) throw std::domain_error("the mixture degenerated");
  if (settings_.background) {
    state.background_share = std::clamp(result.col(k).sum() / data_.rows.w.sum(), least_background, most_background);
    result.conservativeResize(Eigen::NoChange, k);
  }
  return result;
}

std::vector<MovingEm::Moments> MovingEm::moments(const MovingState& state, const Matrix& shares,
                                                 Entries entries) const {
  const bool diagonal = entries == Entries::diagonal;
  const Index d = data_.dim();
  const ScatterLayout layout{d, diagonal};
  std::vector<Moments> result;
  for (const Curve& mean : state.means)
    result.push_back({mean.values, {layout, Vector(data_.size()), Matrix::Zero(layout.size(), data_.size())}});
  for_each(data_.size(), [&](Index i) {
    Vector first(d);
    Matrix second = Matrix::Zero(d, d);
    for (Index s = 0; s < state.size(); ++s) {
      const auto own = shares.col(s).segment(data_.bounds[i], data_.length(i));
      const double mass = result[s].scatter.mass[i] = own.sum() + 1e-12;
      if (mass < moving::least_mass) continue;
      first.setZero();
      if (diagonal || d < least_sparse_dims) {
        simd::add_moments(data_.x(i), &result[s].centres(0, i), own.data(), diagonal, first.data(), second);
      } else {
        const double least = negligible_mass * mass / static_cast<double>(own.size());
        simd::add_sparse_moments(data_.x(i), &result[s].centres(0, i), own.data(), least, first.data(), second);
      }
      double* sums = &result[s].scatter.sums(0, i);
      for (Index j = 0; j < d; ++j) {
        const double shift = first[j] / mass;
        result[s].centres(j, i) += shift;
        for (Index l = j; l < layout.end(j); ++l) *sums++ = std::exchange(second(l, j), 0) - shift * first[l];
      }
    }
  });
  return result;
}

/// The scatter about the fitted means. A fraction of a row with the components' mean variance, and the floor, stop a
/// component from collapsing onto a few rows.
std::vector<Scatter> MovingEm::residuals(const MovingState& state, const std::vector<Moments>& moments) const {
  const ScatterLayout layout = moments[0].scatter.layout;
  const double prior_rows = moving::variance_prior / static_cast<double>(data_.size());
  const Index d = data_.dim();
  std::vector<Scatter> result;
  Vector pooled = settings_.variance_floor;
  const double total = data_.rows.w.sum();
  for (Index s = 0; s < state.size(); ++s) {
    Scatter& scatter = result.emplace_back(moments[s].scatter);
    const Matrix offsets = moments[s].centres - state.means[s].values;
    const double mass = scatter.mass.sum();
    for (Index i = 0; i < data_.size(); ++i) {
      for (Index j = 0; j < d; ++j) {
        double* column = &scatter.sums(layout.start(j), i);
        const double pull = scatter.mass[i] * offsets(j, i);
        for (Index l = j; l < layout.end(j); ++l) column[l - j] += pull * offsets(l, i);
        column[0] = std::max(column[0], scatter.mass[i] * settings_.variance_floor[j]);
        pooled[j] += column[0] / total;
      }
    }
    scatter.sums *= moving::scatter_inflation(mass, state.means[s].coefficients.cols());
  }
  for (Index s = 0; s < state.size(); ++s) {
    Scatter& scatter = result[s];
    Vector added = Vector::Constant(data_.size(), prior_rows);
    if (scatter.mass.minCoeff() < moving::ample_mass) {
      const Vector leverage = menu_.leverage(state.means[s].basis, mean_precision(state, s, scatter.mass));
      added += scatter.mass.binaryExpr(leverage, &moving::interpolated_rows);
    }
    scatter.mass.array() += prior_rows;
    for (Index j = 0; j < d; ++j) scatter.sums.row(layout.start(j)) += pooled[j] * added.transpose();
  }
  return result;
}

void MovingEm::maximise(MovingState& state, const std::vector<Moments>& moments, Choose choose,
                        const Indices& changed) const {
  const double prior_rows = moving::weight_prior / static_cast<double>(data_.size());
  Eigen::ArrayXd rows = Eigen::ArrayXd::Zero(data_.size());
  Eigen::ArrayXd odds = rows;
  for (Index s = 0; s < state.size(); ++s) {
    rows += moments[s].scatter.mass.array() + prior_rows;
    odds += state.log_weights[s].values.transpose().array().unaryExpr(&moving::Evidence::bounded).exp();
  }
  for (Index s = 0; s < state.size(); ++s) {
    const Vector& mass = moments[s].scatter.mass;
    const moving::Targets targets = moving::anchored({moments[s].centres, mass}, all_rows_);
    const Vector precision = mean_precision(state, s, targets.mass);
    Index busiest = 0;
    mass.maxCoeff(&busiest);
    const bool is_changed = std::ranges::count(changed, s) > 0;
    state.means[s] = (choose != Choose::nothing || is_changed) && !settings_.fixed_means
                         ? menu_.choose(targets.centres, precision, state.covariances.shapes[s]->at(busiest).root)
                         : menu_.fit(state.means[s].basis, targets.centres, precision);
    // Given the softmax's denominator, each weight is a Poisson regression.
    const LogLinearData counts{true, mass.array() + prior_rows, rows / odds};
    state.log_weights[s] = choose == Choose::everything || is_changed ? menu_.choose(state.log_weights[s], counts)
                                                                      : menu_.improve(state.log_weights[s], counts);
  }
  const std::vector<Scatter> scatters = residuals(state, moments);
  if (choose == Choose::everything) {
    state.covariances.choose(scatters, menu_, settings_.form);
  } else {
    state.covariances.improve(scatters, menu_, changed, settings_.form);
  }
}

MovingEm::Entries MovingEm::entries_for(const MovingState& state, Choose choose) {
  return choose != Choose::everything && state.covariances.diagonal() ? Entries::diagonal : Entries::all;
}

/// Unit covariances, constant weights, and means that may be lines.
MovingState MovingEm::blank_state(const Matrix& shares) const {
  const Index k = shares.cols();
  Curve mean = menu_.constant(Vector::Zero(data_.dim()));
  mean.basis = settings_.fixed_means ? 0 : menu_.line();
  MovingState state{std::vector(k, mean), {}, Covariances::unit(k, data_.dim(), menu_, settings_.form)};
  for (Index s = 0; s < k; ++s) {
    const double weight = (shares.col(s).sum() + 1) / shares.sum();
    state.log_weights.push_back(menu_.constant(Vector::Constant(1, std::log(weight))));
  }
  return state;
}

MovingState MovingEm::start(const Matrix& first_shares, Opening opening) const {
  MovingState state = blank_state(first_shares);
  if (opening != Opening::straight) {
    const std::vector<Moments> seen = moments(state, first_shares, Entries::all);
    if (opening == Opening::flexible && !settings_.fixed_means) {
      for (Curve& mean : state.means) mean.basis = menu_.flexible();
      maximise(state, seen, Choose::nothing);
      state.covariances.choose(residuals(state, seen), menu_, settings_.form);
    }
    for (const Choose choose : {Choose::nothing, Choose::means, Choose::everything}) maximise(state, seen, choose);
    return state;
  }
  const Curve level_line = menu_.fit(menu_.line(), Matrix::Zero(1, data_.size()), Vector::Ones(data_.size()));
  state.covariances.sharing = Sharing::all;
  state.covariances.scales.assign(state.size(), level_line);
  const std::vector<Moments> seen = moments(state, first_shares, entries_for(state, Choose::nothing));
  maximise(state, seen, Choose::nothing);
  maximise(state, seen, Choose::nothing);  // Again, now that the covariance has its size.
  for (int step = 0; step <= straight_steps; ++step) {
    const Choose choose = step < straight_steps ? Choose::nothing : Choose::everything;
    maximise(state, moments(state, shares(state), entries_for(state, choose)), choose);
  }
  return state;
}

MovingState MovingEm::amend(MovingState state, const Matrix& shares, const Indices& changed) const {
  maximise(state, moments(state, shares, Entries::all), Choose::nothing, changed);
  return state;
}

Matrix MovingEm::iterate(MovingState& state, Effort effort) const {
  const double least_gain = effort.tolerance * data_.rows.w.sum();
  Matrix current = shares(state);
  bool slow = false;
  for (int step = 1; step <= effort.iterations; ++step) {
    const Choose choose = slow || step % choice_interval == 0 ? Choose::everything : Choose::nothing;
    const double before = state.score;
    maximise(state, moments(state, current, entries_for(state, choose)), choose);
    current = shares(state);
    slow = before - state.score < least_gain;
    if (slow && choose == Choose::everything) break;
  }
  return current;
}

void MovingEm::run(MovingState& state, Effort effort) const {
  constexpr double haste = 10;
  if (settings_.is_quick) effort.tolerance *= haste;
  try {
    const Matrix last = iterate(state, effort);
    for (Index s = 0; s < state.size() && state.size() > 1 && !settings_.components; ++s) {
      if (moving::spurious(last.col(s).sum(), state.means[s].coefficients.cols()))
        throw std::domain_error("too few rows");
    }
  } catch (const std::domain_error&) {
    state.score = std::numeric_limits<double>::infinity();
  }
}

}  // namespace driftmix
