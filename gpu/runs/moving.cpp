#include "gpu/runs/fits.hpp"
#include "methods/moving/growth.hpp"
#include "methods/moving/settings.hpp"
#include "methods/moving/shrinkage.hpp"

namespace driftmix::gpu {
namespace {

/// A contest's winner on the device, and the host's copy of its parameters.
struct Winner {
  PathMixture on_device;
  MovingState state;
  Matrix timed_masses;  ///< One row per time.

  [[nodiscard]] Vector masses() const { return timed_masses.colwise().sum(); }
};

Basis tabulate(const SplineDesign& design, double cost = 0, double path_cost = 0) {
  Basis basis{design.basis().size(), {}, cost, path_cost};
  const Matrix values = design.evaluate(Matrix::Identity(basis.size, basis.size));
  for (Index b = 0; b < basis.size; ++b) std::ranges::copy(values.row(b), basis.at[b].begin());
  return basis;
}

/// The coefficients that give these values.
Matrix interpolate(const SplineDesign& design, const Matrix& values) {
  return solve_symmetric(design.gram(Vector::Ones(values.cols())), design.project(values).transpose()).transpose();
}

class MovingFitter {
 public:
  MovingFitter(Worker& worker, const DataSet& data, const MovingSettings& settings)
      : menu(data.times, settings.charge), worker_(worker), data_(data), settings_(settings), d_(data.all.d) {
    for (Index basis = 0; basis < menu.size(); ++basis)
      bases_.push_back(tabulate(menu.design(Curve{basis, {}, {}}), menu.cost(basis, 1), menu.cost(basis, d_)));
    for (Index knots = moving::constant_shape; knots + 2 <= observed_times; ++knots)
      bases_.push_back(tabulate({shape_basis(data.times, knots), data.times}));
  }

  /// With no moves, it polishes `from`.
  [[nodiscard]] Winner hold(const moving::Moves& moves, const Winner& from, const Winner& single) const {
    const Index k = moves.empty() ? from.on_device.size : moves[0].components;
    const Index n = data_.all.size();
    std::vector<Contest::Entry> entries;
    for (const moving::Move& move : moves) entries.push_back({move, moving::move_stream(move, data_.seed())});
    const auto room = [&] { return PathMixture{worker_.scratch<Path>(k), worker_.scratch<Spread>(k)}; };
    const KMeans clusters{nullptr,
                          n,
                          d_,
                          k,
                          worker_.scratch<Real>(k * d_),
                          worker_.scratch<Real>(n),
                          worker_.scratch<double>(n),
                          worker_.scratch<Index>(n),
                          worker_.scratch<Index>(k)};
    const Contest done =
        worker_.launch_one(Contest{problem(k),
                                   {from.on_device, single.on_device.paths, worker_.scratch<Real>(n * d_), clusters,
                                    worker_.scratch<Real>(2 * k * d_), worker_.scratch<SplitWork>(1)},
                                   moves.empty() ? nullptr : worker_.upload(entries),
                                   count(entries),
                                   {room(), room(), room()},
                                   {worker_.keep<Path>(k), worker_.keep<Spread>(k)}});
    if (!done.complete) throw Unsupported("a cluster is empty");
    return std::isfinite(done.winner.score) ? download(done.winner) : Winner{};
  }

  const CurveMenu menu;

 private:
  [[nodiscard]] EmProblem problem(Index k) const {
    const Basis* bases = worker_.upload(bases_);
    const SpreadFitter covariances{{bases, menu.size(), menu.line(), bases + menu.size(), settings_.charge},
                                   d_,
                                   settings_.form,
                                   worker_.scratch<ShapeFitter>(1),
                                   worker_.scratch<TimedScatter>(1),
                                   worker_.scratch<TimedScatter>(k),
                                   worker_.scratch<Spread>(k),
                                   worker_.scratch<LogCurve>(k)};
    return {data_.all,
            data_.variance_floor,
            settings_.fixed_means,
            settings_.components.has_value(),
            covariances,
            worker_.scratch<Real>(k * data_.all.size()),
            worker_.scratch<PathWork>(k),
            worker_.scratch<double>(k * menu.size())};
  }

  [[nodiscard]] Curve curve(Index basis, const Matrix& values) const {
    Curve result{basis, {}, values};
    result.coefficients = interpolate(menu.design(result), values);
    return result;
  }

  [[nodiscard]] Curve curve(const LogCurve& own) const {
    return curve(own.basis, Eigen::Map<const Matrix>(own.values.data(), 1, observed_times));
  }

  [[nodiscard]] std::shared_ptr<const Shape> shape(const TimedShape& own) const {
    auto result = std::make_shared<Shape>(
        Shape{own.kind.form, own.kind.rank, {shape_basis(data_.times, own.kind.knots), {}}, {}});
    Matrix values(d_ * d_, observed_times);
    for (Index i = 0; i < observed_times; ++i) {
      if (i < own.matrices()) {
        const Matrix root = Matrix::NullaryExpr(d_, d_, [&](Index j, Index l) { return own.roots[i][l * d_ + j]; });
        const Matrix inverse = root.triangularView<Eigen::Lower>().solve(Matrix::Identity(d_, d_));
        const Matrix covariance = inverse * inverse.transpose();
        result->whiteners.emplace_back(covariance);
        values.col(i) = covariance.reshaped();
      }
      values.col(i) = values.col(own.place(i));
    }
    result->matrices.coefficients = interpolate({result->matrices.basis, data_.times}, values);
    return result;
  }

  [[nodiscard]] Winner download(const PathMixture& mixture) const {
    const std::vector<Path> paths = worker_.download(mixture.paths, mixture.size);
    const std::vector<Spread> spreads = worker_.download(mixture.spreads, mixture.size);
    Winner winner{mixture, {}, Matrix(observed_times, mixture.size)};
    MovingState& state = winner.state;
    state.score = mixture.score;
    state.covariances.sharing = mixture.sharing;
    for (Index s = 0; s < mixture.size; ++s) {
      const Path& path = paths[s];
      state.means.push_back(curve(
          path.basis, Matrix::NullaryExpr(d_, observed_times, [&](Index j, Index i) { return path.means[i][j]; })));
      state.log_weights.push_back(curve(path.log_weight));
      state.covariances.scales.push_back(curve(spreads[s].scale));
      state.covariances.shapes.push_back(shape(spreads[s].shape));
      std::ranges::copy(path.mass, &winner.timed_masses(0, s));
    }
    return winner;
  }

  Worker& worker_;
  const DataSet& data_;
  const MovingSettings& settings_;
  Index d_;
  std::vector<Basis> bases_;  // The menu's, then the shapes'.
};

}  // namespace

DeviceFit fit_moving(Worker& worker, const DataSet& data, const Options& options) {
  // The floor is on the device.
  const MovingSettings settings = moving::settings_from(options, static_cast<double>(data.all.size()), {});
  const MovingFitter fitter(worker, data, settings);
  const Winner single = fitter.hold({{moving::Move::whole, 1}}, {}, {});
  (void)finite(single.state.score);
  int starts = 1;
  const Winner best = moving::grow(single, true, settings, data.all.size(), data.seed(),
                                   [&](const moving::Moves& moves, const Winner& from) {
                                     starts += static_cast<int>(moves.size());
                                     return moves.empty() ? Winner{} : fitter.hold(moves, from, single);
                                   });
  const Winner polished = fitter.hold({}, best, single);
  Winner last = std::isfinite(polished.state.score) ? polished : best;
  shrink_paths(fitter.menu, last.timed_masses, last.state);
  const MovingMixture mixture = moving::mixture_of(last.state, fitter.menu);
  return {data.upload(worker, mixture), moving::report(options, settings, {last.state, starts}, mixture)};
}

}  // namespace driftmix::gpu
