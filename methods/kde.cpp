// A Gaussian kernel density estimate at each time, with a leave-one-out bandwidth (Silverman 1986, section 3.4).
#include "core/base/parallel.hpp"
#include "core/estimation/tuning.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"
#include "methods/kde/formulas.hpp"

namespace driftmix {
namespace {

/// A snapshot's kernel: the multiple of its covariance, in `shape`, that maximises the leave-one-out likelihood.
Matrix cross_validated(const MatrixView& x, const VectorView& w, CovarianceShape shape) {
  const Index n = x.rows();
  Matrix covariance = weighted_covariance(x, w);
  kde::shape_kernel(covariance.data(), x.cols(), n, shape);
  const Whitener whitener(covariance);
  const Index probes = kde::probes(n);
  Matrix squares(n, probes);
  Vector nearest(probes);
  Vector share(probes);
  for (Index p = 0; p < probes; ++p) {
    const Index row = kde::probe_row(p, n);
    const Vector point = x.row(row);
    simd::mahalanobis(x, point.data(), whitener.root, whitener.diagonal, &squares(0, p));
    squares(row, p) = 1e200;
    nearest[p] = squares.col(p).minCoeff();
    squares.col(p).array() -= nearest[p];
    share[p] = w[row];
  }
  Vector kernel(n);
  return covariance * kde::best_multiple(x.cols(), n, w.sum(), [&](double scale) {
           double sum = 0;
           for (Index p = 0; p < probes; ++p) {
             const double others = simd::exp_sum(&squares(0, p), n, scale, 0, w.data(), kernel.data());
             sum += share[p] * (scale * nearest[p] + std::log(others));
           }
           return sum / share.sum();
         });
}

Fit fit_kde(const Problem& problem, const Options& options) {
  const auto build = [&](const Snapshots& data, const Options& candidate) {
    std::vector<std::vector<GaussianGroup>> mixtures(data.size());
    parallel_for(data.size(), [&](Index i) {
      Matrix kernel = cross_validated(data.x(i), data.w(i), covariance_shape(candidate.text("covariance")));
      kde::widen(kernel.data(), data.dim(), candidate.real("bandwidth"), problem.variance_floor.data());
      mixtures[i] = {{data.w(i) / data.w(i).sum(), data.x(i), kernel}};
    });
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
     .fit = fit_kde,
     .keeps_rows = true}};

}  // namespace
}  // namespace driftmix
