#include "methods/moving/robust.hpp"

#include "core/base/parallel.hpp"
#include "methods/mmd/alternation.hpp"

namespace driftmix {
namespace {

/// Calls `visit(coefficients, offset)` for every curve that is trained, and returns their total size.
template <class Visitor>
Index for_each_curve(MovingMixture& mixture, Visitor visit) {
  Index offset = 0;
  for (Track& track : mixture.tracks) {
    for (Spline* curve : {&track.mean, &track.log_weight, &track.log_scale}) {
      visit(curve->coefficients, offset);
      offset += curve->coefficients.size();
    }
  }
  return offset;
}

Vector flatten(MovingMixture& mixture) {
  Vector flat(for_each_curve(mixture, [](const Matrix&, Index) {}));
  for_each_curve(mixture,
                 [&](const Matrix& values, Index offset) { flat.segment(offset, values.size()) = values.reshaped(); });
  return flat;
}

void add_at(Spline& gradient, double t, const Vector& slope) {
  gradient.coefficients += SplineDesign(gradient.basis, Vector::Constant(1, t)).project(slope);
}

}  // namespace

MovingDiscrepancy::MovingDiscrepancy(MovingMixture start, const Snapshots& data, double bandwidth)
    : mixture_(std::move(start)), data_(data), widths_(data.size()) {
  // The kernel is matched to the components, since one as wide as the data cannot see their widths.
  for (Index i = 0; i < data.size(); ++i) {
    double variance = 0;
    for (const GaussianGroup& group : mixture_.components(data.times[i]))
      variance += group.weights[0] * group.covariance.trace();
    widths_[i] = bandwidth * std::sqrt(2 * variance / std::sqrt(static_cast<double>(data.dim())));
  }
}

Vector MovingDiscrepancy::parameters() { return flatten(mixture_); }

double MovingDiscrepancy::operator()(const Vector& parameters, Vector& gradient) {
  for_each_curve(mixture_,
                 [&](Matrix& values, Index offset) { values.reshaped() = parameters.segment(offset, values.size()); });
  MovingMixture slopes = mixture_;
  for_each_curve(slopes, [](Matrix& values, Index) { values.setZero(); });
  Discrepancy discrepancy(data_.dim());
  const double total = data_.rows.w.sum();
  double loss = 0;
  for (Index i = 0; i < data_.size(); ++i) {
    const double t = data_.times[i];
    const GaussianMixture now(mixture_.components(t));
    const Vector weights = now.weights();
    Components components{Matrix(data_.dim(), weights.size()), {}, now.diagonal()};
    for (Index s = 0; s < weights.size(); ++s) {
      components.means.col(s) = now.groups()[s].means.transpose();
      components.covariances.push_back(now.groups()[s].covariance);
    }
    Components by = components.zeros();
    Vector by_weights;
    const double share = data_.w(i).sum() / total;
    loss += share *
            discrepancy.accumulate(components, weights, {data_.x(i), data_.w(i), widths_[i]}, share, by, &by_weights);
    for (Index s = 0; s < weights.size(); ++s) {
      add_at(slopes.tracks[s].mean, t, by.means.col(s));
      add_at(slopes.tracks[s].log_weight, t,
             Vector::Constant(1, share * weights[s] * (by_weights[s] - weights.dot(by_weights))));
      add_at(slopes.tracks[s].log_scale, t,
             Vector::Constant(1, by.covariances[s].cwiseProduct(components.covariances[s]).sum()));
    }
  }
  gradient = flatten(slopes);
  return loss;
}

MovingMixture refine_by_mmd(const MovingMixture& start, const Snapshots& data, double bandwidth) {
  constexpr int steps = 100;
  MovingDiscrepancy loss(start, data, bandwidth);
  Vector parameters = loss.parameters();
  Vector gradient;
  Adam<double> adam(parameters.size());
  const double size = std::max(std::abs(loss(parameters, gradient)), 1e-250);
  for (int step = 0; step < steps; ++step) {
    throw_if_cancelled();
    adam.step(parameters, gradient / size, 0.01 / std::sqrt(static_cast<double>(data.dim())) * (steps - step) / steps);
    loss(parameters, gradient);
  }
  return loss.mixture();
}

}  // namespace driftmix
