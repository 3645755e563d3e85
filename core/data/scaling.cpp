#include "core/data/series.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/data/formulas.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/order.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

using units::snap;

double robust_spread(const Vector& residuals) {
  const Vector sizes = residuals.cwiseAbs();
  return units::robust_spread([&](double p) { return sample_quantile(sizes, p); },
                              [&](auto f) { return sizes.unaryExpr(f).mean(); });
}

}  // namespace

Scaling Scaling::of(const Series& sorted, const std::vector<std::string>& names) {
  Scaling scaling{sorted.t[0], sorted.t[sorted.size() - 1], Vector(sorted.dim()), Vector(sorted.dim())};
  if (!std::isfinite(scaling.end - scaling.start)) throw InputError("the times span too wide a range");
  const Snapshots snapshots =
      group_automatically({sorted.t.unaryExpr([&](double t) { return scaling.time(t); }), sorted.x, sorted.w});
  for (Index j = 0; j < sorted.dim(); ++j) {
    Vector residuals = sorted.x.col(j);
    if (residuals.minCoeff() == residuals.maxCoeff()) {
      throw InputError("column '{}' is constant (always {}), so it has no density; choose other columns with {}",
                       names[j], residuals[0], option_name("values"));
    }
    scaling.centre[j] = sample_quantile(residuals, 0.5);
    const double overall = robust_spread(residuals.array() - scaling.centre[j]);
    for (Index i = 0; i < snapshots.size(); ++i) {
      residuals.segment(snapshots.bounds[i], snapshots.length(i)).array() -=
          sample_quantile(snapshots.x(i).col(j), 0.5);
    }
    const double spread = scaling.spread[j] = units::chosen_spread(robust_spread(residuals), overall);
    if (!(spread > 1e-140 && spread < 1e140)) {
      throw InputError("column '{}' varies by about {:.3g}, too little or too much to square; rescale it", names[j],
                       spread);
    }
    Index far = 0;
    if ((sorted.x.col(j).array() - scaling.centre[j]).abs().maxCoeff(&far) > 1e12 * spread) {
      throw InputError(
          "column '{}' holds {}, over 1e12 spreads from the rest; if it marks a missing value, leave it empty",
          names[j], sorted.x(far, j));
    }
  }
  return scaling;
}

double Scaling::time(double t) const {
  return end > start ? snap(std::clamp((t - start) / (end - start), 0.0, 1.0), 0x1p-30) : 0;
}

Context Scaling::standardise(const Context& context) const {
  Context standard = context.at(time(context.t));
  standard.ahead = end > start ? context.ahead / (end - start) : 0;
  return standard;
}

double Scaling::phase(double t) const {
  const double cycles = (t - start) / (end - start);
  const double within = snap(cycles - std::floor(cycles), 0x1p-24);  // Coarse, so that every cycle gives the same.
  return within < 1 ? within : 0;
}

Matrix Scaling::standardise(const MatrixView& x) const {
  return (x.rowwise() - centre.transpose()).array().rowwise() / spread.transpose().array();
}

Matrix Scaling::restore(const MatrixView& z) const { return (z * spread.asDiagonal()).rowwise() + centre.transpose(); }

Series Scaling::standardise(const Series& data) const {
  const double unit = data.has_counts() ? 1 : data.w.mean();
  Series standard{data.t.unaryExpr([&](double t) { return time(t); }),
                  standardise(data.x).unaryExpr([](double z) { return snap(z); }),
                  data.w.unaryExpr([&](double w) { return std::max(snap(w / unit), 0x1p-24); })};
  standard.subject = data.subject;
  standard.weight_kind = data.weight_kind;
  standard.dependence = data.dependence;
  return standard;
}

Vector variance_floor(const Matrix& x) {
  Vector floor(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    Vector values = x.col(j);
    sort_ascending({values.data(), values.data() + values.size()});
    const Index gaps = std::unique(values.begin(), values.end()) - values.begin() - 1;
    const double spacing = gaps > 0 ? sample_quantile(values.segment(1, gaps) - values.head(gaps), 0.5) : 1;
    floor[j] = units::least_variance(spacing);
  }
  return floor;
}

}  // namespace driftmix
