// A competitor in C++: one Gaussian at each time. Copy this file into methods/ and run `make`; nothing else changes.
#include "driftmix/method.hpp"

namespace driftmix {
namespace {

// The data is in standard units: time is on [0, 1], and each coordinate has a spread of about one.
ProcessPtr fit_snapshots(const Snapshots& data, const Options& options) {
  const double shrinkage = options.real("shrinkage");
  const Matrix identity = Matrix::Identity(data.dim(), data.dim());
  std::vector<std::vector<GaussianGroup>> mixtures;
  for (Index i = 0; i < data.size(); ++i) {
    const Matrix covariance = (1 - shrinkage) * weighted_covariance(data.x(i), data.w(i)) + shrinkage * identity;
    mixtures.push_back({gaussian(1, weighted_mean(data.x(i), data.w(i)), covariance)});
  }
  return std::make_shared<InterpolatedMixtures>(data.times, mixtures);  // It can save and load itself.
}

Fit fit_gaussian(const Problem& problem, const Options& options) {
  return tune_and_refit(problem, options, fit_snapshots);  // Searches `shrinkage` on the shared split.
}

const Registration registration{{.name = "gaussian",
                                 .summary = "One Gaussian at each time, shrunk towards a sphere.",
                                 .options = {{.name = "shrinkage",
                                              .help = "Share of the unit covariance",
                                              .fallback = "0.1",
                                              .min = 1e-6,
                                              .max = 1,
                                              .search = {"0.001", "0.01", "0.1", "0.3"}}},
                                 .fit = fit_gaussian}};

}  // namespace
}  // namespace driftmix
