#include "harness/run/oracle.hpp"

#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/average.hpp"
#include "core/wrappers/placed.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

/// A component of a Gaussian mixture, or the whole of any other distribution.
struct TruePart {
  double weight;
  DistributionPtr shape;
  Vector centre;
};

std::vector<TruePart> parts_of(const DistributionPtr& truth) {
  const GaussianMixture* mixture = as_mixture(*truth);
  Rng rng(0, "centre");
  if (mixture == nullptr) return {{1, truth, truth->sample(256, rng).colwise().mean()}};
  std::vector<TruePart> parts;
  for (const GaussianGroup& group : mixture->groups()) {
    for (Index s = 0; s < group.weights.size(); ++s) {
      const Vector mean = group.means.row(s);
      parts.push_back({group.weights[s], make_mixture({gaussian(1, mean, group.covariance)}), mean});
    }
  }
  return parts;
}

/// Minus the slope of the log density along each coordinate, which is the score of an offset.
Matrix offset_scores(const Distribution& shape, const Matrix& x) {
  constexpr double step = 1e-4;
  Matrix scores(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const Eigen::RowVectorXd shift = step * Eigen::RowVectorXd::Unit(x.cols(), j);
    scores.col(j) = (shape.logpdf(x.rowwise() - shift) - shape.logpdf(x.rowwise() + shift)) / (2 * step);
  }
  return scores.array().isFinite().select(scores, 0);
}

/// Orthonormal columns that span the true centres at all times.
Matrix space_of_centres(const Scenario& scenario, Index dim) {
  Matrix scatter = Matrix::Zero(dim, dim);
  for (Index i = 0; i < scored_times; ++i) {
    for (const TruePart& part : parts_of(scenario.truth(scored_time(i), dim)))
      scatter += part.centre * part.centre.transpose();
  }
  const Spectrum axes = spectrum(scatter);
  return axes.vectors.rightCols((axes.values.array() > 1e-10 * scatter.trace()).count());
}

/// A part's parameters are its offsets and drifts within that space, and then its log scale and its log weight.
class Oracle final : public Process {
 public:
  Oracle(const Scenario& scenario, const Series& data)
      : scenario_(scenario), dim_(data.dim()), space_(space_of_centres(scenario, dim_)) {
    std::vector<Matrix> scores;
    for (const Indices& rows : rows_by_time(data.t)) add_scores(data.t[rows[0]], data, rows, scores);
    const Index each = scores[0].cols();
    Matrix all(data.size(), each * count(scores));
    for (Index k = 0; k < count(scores); ++k) all.middleCols(k * each, each) = scores[k];
    const Matrix information = all.transpose() * all + Matrix::Identity(all.cols(), all.cols());
    const Vector step = solve_symmetric(information, all.colwise().sum().transpose());
    for (Index k = 0; k < count(scores); ++k) parameters_.emplace_back(step.segment(k * each, each));
  }

  [[nodiscard]] DistributionPtr at(double t) const override {
    std::vector<DistributionPtr> shapes;
    std::vector<double> weights;
    for (const TruePart& part : parts_of(scenario_.truth(t, dim_))) {
      const Vector& own = parameters_.at(shapes.size());
      const Index rank = space_.cols();
      const Vector scale = Vector::Constant(dim_, std::exp(own[2 * rank]));
      const Vector offset = space_ * (own.head(rank) + (t - 0.5) * own.segment(rank, rank));
      shapes.push_back(
          restore(part.shape, {.centre = part.centre + offset - scale.cwiseProduct(part.centre), .spread = scale}));
      weights.push_back(part.weight * std::exp(own[2 * rank + 1]));
    }
    return average(shapes, to_vector(weights) / to_vector(weights).sum());
  }

  [[nodiscard]] Json save() const override { throw InputError("the oracle holds the truth, and cannot be saved"); }

 private:
  void add_scores(double t, const Series& data, const Indices& rows, std::vector<Matrix>& scores) const {
    const DistributionPtr truth = scenario_.truth(t, dim_);
    const std::vector<TruePart> parts = parts_of(truth);
    const Matrix x = data.x(rows, Eigen::indexing::all);
    const Vector whole = truth->logpdf(x);
    scores.resize(std::max(scores.size(), parts.size()), Matrix::Zero(data.size(), 2 * space_.cols() + 2));
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const TruePart& part = parts[k];
      const Vector share = part.weight * (part.shape->logpdf(x) - whole).array().exp();
      const Matrix offset = offset_scores(*part.shape, x);
      const Matrix stretch = offset.cwiseProduct(x.rowwise() - part.centre.transpose()).array() - 1;
      const Matrix moved = share.asDiagonal() * offset * space_;
      Matrix own(x.rows(), scores[k].cols());
      own << moved, (t - 0.5) * moved, share.cwiseProduct(stretch.rowwise().sum()), share.array() - part.weight;
      scores[k](rows, Eigen::indexing::all) = own.array().isFinite().select(own, 0);
    }
  }

  const Scenario& scenario_;
  Index dim_;
  Matrix space_;
  std::vector<Vector> parameters_;
};

}  // namespace

Method oracle_method() {
  const auto refuse = [](const Problem&, const Options&) -> Fit {
    throw InputError("the oracle is told the truth, so it runs only in simulations");
  };
  return {
      .name = oracle_name, .summary = "A control that is told the true family.", .fit = refuse, .source = shared_code};
}

Model fit_oracle(const Scenario& scenario, const Series& data) {
  const Scaling unchanged{0, 1, Vector::Zero(data.dim()), Vector::Ones(data.dim())};
  return {oracle_name,
          Columns().named_for(data.dim()),
          unchanged,
          {std::make_shared<Oracle>(scenario, data), {{}, "a control, told the true family"}}};
}

}  // namespace driftmix
