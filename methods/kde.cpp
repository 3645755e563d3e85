// A Gaussian kernel density estimate at each time, with a leave-one-out bandwidth (Silverman 1986, section 3.4).
#include <boost/math/tools/minima.hpp>
#include <map>

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/model/tuning.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

/// The snapshot's covariance, with two rows of a unit one mixed in so that any snapshot gives a regular matrix.
Matrix kernel_shape(const MatrixView& x, const VectorView& w, const std::string& shape) {
  Matrix covariance = weighted_covariance(x, w);
  const double variance = covariance.diagonal().mean();
  const Matrix identity = Matrix::Identity(x.cols(), x.cols());
  const double share = 2 / (2 + static_cast<double>(x.rows()));
  if (shape == "diagonal") covariance = Matrix(covariance.diagonal().asDiagonal());
  if (shape == "spherical") covariance = variance * identity;
  return (1 - share) * covariance + share * (variance > 0 && x.rows() > 3 ? variance : 1) * identity;
}

/// The multiple of `shape` that maximises the leave-one-out likelihood, judged on up to 256 evenly spaced rows.
Matrix cross_validated(const MatrixView& x, const VectorView& w, const Matrix& shape) {
  const Index n = x.rows();
  const auto d = static_cast<double>(x.cols());
  const double scott = -std::log(w.sum() + 1) / (d + 4);
  if (n < 3) return std::exp(2 * scott) * shape;
  const Whitener whitener(shape);
  const Index probes = std::min(n, std::clamp<Index>(4000000 / n, 32, 256));
  Matrix squares(n, probes);
  Vector nearest(probes);
  Vector share(probes);
  for (Index p = 0; p < probes; ++p) {
    const Index row = (2 * p + 1) * n / (2 * probes);
    const Vector point = x.row(row);
    simd::mahalanobis(x, point.data(), whitener.root, whitener.diagonal, &squares(0, p));
    squares(row, p) = 1e200;
    nearest[p] = squares.col(p).minCoeff();
    squares.col(p).array() -= nearest[p];
    share[p] = w[row];
  }
  Vector kernel(n);
  const auto loss = [&](double log_width) {
    const double scale = -0.5 * std::exp(-2 * log_width);
    double sum = 0;
    for (Index p = 0; p < probes; ++p) {
      sum += share[p] *
             (scale * nearest[p] + std::log(simd::exp_sum(&squares(0, p), n, scale, 0, w.data(), kernel.data())));
    }
    return d * log_width - sum / share.sum();
  };
  // The lower end stops tied rows from driving the width to zero.
  return std::exp(2 * boost::math::tools::brent_find_minima(loss, scott - 2.5, scott + 1, 6).first) * shape;
}

Fit fit_kde(const Problem& problem, const Options& options) {
  std::map<std::pair<const Snapshots*, std::string>, std::vector<Matrix>> known;
  const auto build = [&](const Snapshots& data, const Options& candidate) {
    std::vector<Matrix>& kernels = known[{&data, candidate.text("covariance")}];
    if (kernels.empty()) {
      kernels.resize(data.size());
      parallel_for(data.size(), [&](Index i) {
        kernels[i] =
            cross_validated(data.x(i), data.w(i), kernel_shape(data.x(i), data.w(i), candidate.text("covariance")));
      });
    }
    std::vector<std::vector<GaussianGroup>> mixtures;
    for (Index i = 0; i < data.size(); ++i) {
      Matrix kernel = std::pow(candidate.real("bandwidth"), 2) * kernels[i];
      kernel.diagonal() = kernel.diagonal().cwiseMax(problem.variance_floor);
      mixtures.push_back({{data.w(i) / data.w(i).sum(), data.x(i), kernel}});
    }
    return std::make_shared<InterpolatedMixtures>(data.times, std::move(mixtures));
  };
  return tune_and_refit(problem, problem.dim() == 1 ? options.with_defaults({{"covariance", "full"}}) : options, build);
}

const Registration registration{
    {.name = "kde",
     .summary = "A Gaussian kernel density estimate at each time, interpolated in between.",
     .options = {{.name = "covariance",
                  .help = "Shape of the kernel, taken from each time's rows",
                  .kind = OptionSpec::choice,
                  .fallback = "spherical",
                  .choices = {"full", "diagonal", "spherical"},
                  .search = {"diagonal", "spherical", "full"}},
                 {"bandwidth", "Multiple of the leave-one-out bandwidth", OptionSpec::real, "1", 1e-3, 1e3}},
     .fit = fit_kde}};

}  // namespace
}  // namespace driftmix
