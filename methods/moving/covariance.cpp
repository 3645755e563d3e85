#include "methods/moving/covariance.hpp"

#include <algorithm>

namespace driftmix {
namespace {

using ShapePtr = std::shared_ptr<const Shape>;

Index dim_of(const Scatter& scatter) { return std::lround(std::sqrt(static_cast<double>(scatter.sums.rows()))); }

/// The matrix of the given form that is likeliest for a sample covariance.
Matrix restrict_to(const Matrix& sample, ShapeForm form, Index rank) {
  const Index d = sample.rows();
  if (form == ShapeForm::spherical) return sample.diagonal().mean() * Matrix::Identity(d, d);
  if (form == ShapeForm::diagonal) return sample.diagonal().asDiagonal();
  Matrix result = sample;
  if (form == ShapeForm::factor) {  // Probabilistic PCA (Tipping and Bishop, 1999).
    Spectrum axes = spectrum(sample);
    axes.values.head(d - rank).setConstant(axes.values.head(d - rank).mean());
    result = axes.vectors * axes.values.asDiagonal() * axes.vectors.transpose();
  }
  result.diagonal() *= 1 + 1e-7;
  return result;
}

ShapePtr fit_shape(const Scatter& scatter, const CurveMenu& menu, ShapeForm form, Index rank,
                   const SplineBasis& basis) {
  const Index d = dim_of(scatter);
  auto shape = std::make_shared<Shape>(Shape{form, rank, {basis, Matrix(d * d, basis.size())}, {}});
  if (basis.size() == 1) {
    const Vector mean = scatter.sums * Vector::Constant(scatter.mass.size(), 1 / scatter.mass.sum());
    const Matrix matrix = restrict_to(mean.reshaped(d, d), form, rank);
    shape->matrices.coefficients = matrix.reshaped();
    shape->whiteners.emplace_back(matrix);
    return shape;
  }
  // Least squares follows a trend fully but need not be positive definite; a local average always is.
  const SplineDesign design(basis, menu.times());
  const Matrix sums = design.project(scatter.sums);
  const Matrix gram = design.gram(scatter.mass);
  const Matrix least_squares = solve_symmetric(gram, sums.transpose()).transpose();
  for (Index b = 0; b < basis.size(); ++b) {
    const Matrix average = restrict_to((sums.col(b) / gram.col(b).sum()).reshaped(d, d), form, rank);
    const Matrix direct = restrict_to(least_squares.col(b).reshaped(d, d), form, rank);
    Matrix matrix = average;
    for (const double share : {1.0, 0.75, 0.5, 0.25}) {
      Matrix margin = (0.8 - share) * average + share * direct;
      if (!invert_factor_in_place(margin)) continue;
      matrix = (1 - share) * average + share * direct;
      break;
    }
    shape->matrices.coefficients.col(b) = matrix.reshaped();
  }
  const Matrix values = design.evaluate(shape->matrices.coefficients);
  for (Index i = 0; i < values.cols(); ++i) shape->whiteners.emplace_back(values.col(i).reshaped(d, d));
  return shape;
}

LogLinearData scale_data(const Scatter& scatter, const Shape& shape) {
  Vector squares(scatter.mass.size());
  Matrix precision;
  for (Index i = 0; i < squares.size(); ++i) {
    if (i < count(shape.whiteners)) precision = shape.at(i).precision();
    squares[i] = Eigen::Map<const Vector>(precision.data(), precision.size()).dot(scatter.sums.col(i));
  }
  return {false, squares.cwiseMax(1e-200) / 2, scatter.mass * static_cast<double>(dim_of(scatter)) / 2};
}

/// Minus the log likelihood of the residuals.
double misfit(const Scatter& scatter, const Shape& shape, const Eigen::ArrayXd& scale) {
  const LogLinearData data = scale_data(scatter, shape);
  double sum = (data.observed * (-scale).exp() + data.exposure * scale).sum();
  for (Index i = 0; i < scatter.mass.size(); ++i) sum -= scatter.mass[i] * shape.at(i).log_normaliser;
  return sum;
}

/// The number of factors that is worth its parameters, or zero.
Index best_rank(const Scatter& scatter, const CurveMenu& menu) {
  const Index d = dim_of(scatter);
  const Eigen::ArrayXd values = spectrum(scatter.sums.rowwise().sum().reshaped(d, d)).values.cwiseMax(1e-200);
  Vector scores(d - 1);
  for (Index rank = 0; rank < d - 1; ++rank) {
    const double log_volume =
        values.tail(rank).log().sum() + static_cast<double>(d - rank) * std::log(values.head(d - rank).mean());
    scores[rank] = scatter.mass.sum() * log_volume / 2 + menu.price(static_cast<double>(rank * (2 * d - rank + 1)) / 2);
  }
  return std::min_element(scores.begin(), scores.end()) - scores.begin();
}

ShapePtr choose_shape(const Scatter& scatter, const CurveMenu& menu, std::optional<ShapeForm> only) {
  const Index d = dim_of(scatter);
  const Index m = scatter.mass.size();
  ShapePtr best;
  double least = std::numeric_limits<double>::infinity();
  const auto consider = [&](ShapeForm form, Index rank, const SplineBasis& basis) {
    if (only && form != *only) return least + 1;
    const ShapePtr shape = fit_shape(scatter, menu, form, rank, basis);
    const double score = misfit(scatter, *shape, Eigen::ArrayXd::Zero(m)) + menu.price(shape->parameter_count());
    if (score < least || !best) best = shape;
    least = std::min(least, score);
    return score;
  };
  consider(d == 1 ? only.value_or(ShapeForm::spherical) : ShapeForm::spherical, 0, {});
  if (d == 1) return best;
  if (only == ShapeForm::factor) consider(ShapeForm::factor, std::max<Index>(best_rank(scatter, menu), 1), {});
  if (const Index rank = d > 2 && !only ? best_rank(scatter, menu) : 0; rank > 0) consider(ShapeForm::factor, rank, {});
  for (const ShapeForm form : {ShapeForm::diagonal, ShapeForm::full}) {
    // A matrix that changes needs many rows for each of its knots.
    const double rows_per_knot = static_cast<double>(form == ShapeForm::full ? d * d + 10 : 20);
    if (!only && form == ShapeForm::full && scatter.mass.sum() < static_cast<double>(2 * d + 2)) continue;
    double previous = consider(form, 0, {});
    for (Index knots = 0;
         knots + 2 <= m && knots < 16 && scatter.mass.sum() > rows_per_knot * static_cast<double>(knots + 2);
         knots = 2 * knots + 1) {
      const double score = consider(form, 0, {1, quantile_knots(menu.times(), knots)});
      if (score > previous && (knots > 0 || d > 3)) break;
      previous = score;
    }
  }
  return best;
}

using ShapeRule = std::function<ShapePtr(const Scatter&, const Shape&)>;
using ScaleRule = std::function<Curve(const Curve&, const LogLinearData&)>;

/// Updates each group of components that shares a shape: first the shape given the scales, then the scales.
void refit(Covariances& fit, const std::vector<Scatter>& scatters, const ShapeRule& shape_rule,
           const ScaleRule& scale_rule) {
  const Index k = count(scatters);
  const Index group = fit.sharing == Sharing::none ? 1 : k;
  for (Index first = 0; first < k; first += group) {
    Scatter pooled{Vector::Zero(scatters[0].mass.size()),
                   Matrix::Zero(scatters[0].sums.rows(), scatters[0].sums.cols())};
    for (Index s = first; s < first + group; ++s) {
      pooled.mass += scatters[s].mass;
      pooled.sums +=
          scatters[s].sums *
          (-fit.scales[fit.sharing == Sharing::all ? 0 : s].values.row(0)).array().exp().matrix().asDiagonal();
    }
    const ShapePtr shape = shape_rule(pooled, *fit.shapes[first]);
    std::fill_n(fit.shapes.begin() + first, group, shape);
    if (fit.sharing == Sharing::all) {
      LogLinearData data = scale_data(pooled, *shape);
      data.observed *= fit.scales[0].values.transpose().array().exp();
      fit.scales.assign(k, scale_rule(fit.scales[0], data));
    }
    for (Index s = first; s < first + group && fit.sharing != Sharing::all; ++s) {
      fit.scales[s] = scale_rule(fit.scales[s], scale_data(scatters[s], *shape));
    }
  }
}

}  // namespace

double Shape::parameter_count() const {
  const auto d = static_cast<double>(whiteners[0].root.rows());
  const auto r = static_cast<double>(rank);
  const std::array<double, 4> per_matrix{1, d, 1 + r * (2 * d - r + 1) / 2, d * (d + 1) / 2};
  return (per_matrix[static_cast<std::size_t>(form)] - 1) *
         static_cast<double>(matrices.basis.size());  // The scale has the rest.
}

Covariances Covariances::unit(Index components, Index dim, const CurveMenu& menu, std::optional<ShapeForm> form) {
  const Matrix identity = Matrix::Identity(dim, dim);
  const auto shape = std::make_shared<Shape>();
  shape->form = form.value_or(ShapeForm::diagonal);
  shape->matrices.coefficients = identity.reshaped();
  shape->whiteners.emplace_back(identity);
  return {Sharing::none, std::vector<ShapePtr>(components, shape),
          std::vector(components, menu.constant(Vector::Zero(1)))};
}

bool Covariances::diagonal() const {
  return std::ranges::all_of(shapes, [](const ShapePtr& shape) { return shape->form <= ShapeForm::diagonal; });
}

double Covariances::cost(const CurveMenu& menu) const {
  double sum = 0;
  for (Index s = 0; s < count(shapes); ++s) {
    if (s == 0 || sharing == Sharing::none) sum += menu.price(shapes[s]->parameter_count());
    if (s == 0 || sharing != Sharing::all) sum += menu.cost(scales[s]);
  }
  return sum;
}

void Covariances::improve(const std::vector<Scatter>& scatters, const CurveMenu& menu) {
  refit(
      *this, scatters,
      [&](const Scatter& scatter, const Shape& old) {
        return fit_shape(scatter, menu, old.form, old.rank, old.matrices.basis);
      },
      [&](const Curve& old, const LogLinearData& data) { return menu.improve(old, data); });
}

void Covariances::choose(const std::vector<Scatter>& scatters, const CurveMenu& menu, std::optional<ShapeForm> form) {
  // Moves each shape's size into its scale, so that scales are comparable between components.
  Covariances start = *this;
  for (Index s = 0; s < count(shapes); ++s) {
    const Whitener& whitener = shapes[s]->at(menu.times().size() / 2);
    const double size = -2 * whitener.root.diagonal().array().log().mean();
    start.scales[s].values.array() += size;
    start.scales[s].coefficients.array() += size;
  }
  double least = std::numeric_limits<double>::infinity();
  for (const Sharing option : {Sharing::all, Sharing::shape, Sharing::none}) {
    if (option != Sharing::all && scatters.size() == 1) continue;
    if (option == Sharing::shape && dim_of(scatters[0]) == 1) continue;
    Covariances fit = start;
    fit.sharing = option;
    if (option == Sharing::all && sharing != Sharing::all) fit.scales[0] = menu.constant(Vector::Zero(1));
    refit(
        fit, scatters, [&](const Scatter& scatter, const Shape&) { return choose_shape(scatter, menu, form); },
        [&](const Curve& old, const LogLinearData& data) { return menu.choose(old, data); });
    double score = fit.cost(menu);
    for (Index s = 0; s < count(scatters); ++s)
      score += misfit(scatters[s], *fit.shapes[s], fit.scales[s].values.transpose());
    if (score < least) *this = std::move(fit);
    least = std::min(least, score);
  }
}

}  // namespace driftmix
