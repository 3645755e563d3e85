#include "methods/moving/covariance.hpp"

#include <algorithm>

namespace driftmix {
namespace {

using ShapePtr = std::shared_ptr<const Shape>;

Index dim_of(const Scatter& scatter) { return std::lround(std::sqrt(static_cast<double>(scatter.sums.rows()))); }

/// The matrix of the given form that is likeliest for a sample covariance.
Matrix restrict_to(Matrix sample, ShapeForm form, Index rank) {
  if (form == ShapeForm::factor) {
    const Spectrum axes = spectrum(sample);
    moving::keep_factors(axes.values.data(), axes.vectors.data(), sample.rows(), rank, sample.data());
  }
  moving::restrict_form(sample.data(), sample.rows(), form);
  return sample;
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
  const SplineDesign design(basis, menu.times());
  const Matrix sums = design.project(scatter.sums);
  const Matrix gram = design.gram(scatter.mass);
  const Matrix least_squares = solve_symmetric(gram, sums.transpose()).transpose();
  Matrix work(d, d);
  for (Index b = 0; b < basis.size(); ++b) {
    Matrix matrix = restrict_to((sums.col(b) / gram.col(b).sum()).reshaped(d, d), form, rank);
    const Matrix direct = restrict_to(least_squares.col(b).reshaped(d, d), form, rank);
    moving::blend_knot(matrix.data(), direct.data(), d, work.data());
    shape->matrices.coefficients.col(b) = matrix.reshaped();
  }
  const Matrix values = design.evaluate(shape->matrices.coefficients);
  for (Index i = 0; i < values.cols(); ++i) shape->whiteners.emplace_back(values.col(i).reshaped(d, d));
  return shape;
}

LogLinearData scale_data(const Scatter& scatter, const Shape& shape) {
  const Index d = dim_of(scatter);
  LogLinearData data{false, scatter.mass, scatter.mass};
  Matrix precision;
  for (Index i = 0; i < scatter.mass.size(); ++i) {
    if (i < count(shape.whiteners)) precision = shape.at(i).precision();
    const double squares = Eigen::Map<const Vector>(precision.data(), precision.size()).dot(scatter.sums.col(i));
    const moving::Evidence evidence = moving::scale_evidence(squares, scatter.mass[i], d);
    data.observed[i] = evidence.observed;
    data.exposure[i] = evidence.exposure;
  }
  return data;
}

/// Minus the log likelihood of the residuals.
double misfit(const Scatter& scatter, const Shape& shape, const Eigen::ArrayXd& scale) {
  const LogLinearData data = scale_data(scatter, shape);
  double sum = 0;
  for (Index i = 0; i < scale.size(); ++i)
    sum += moving::gaussian_misfit(data.at(i), scale[i], scatter.mass[i], shape.at(i).log_normaliser);
  return sum;
}

ShapePtr choose_shape(const Scatter& scatter, const CurveMenu& menu, std::optional<ShapeForm> only) {
  const Index d = dim_of(scatter);
  const Index m = scatter.mass.size();
  const double mass = scatter.mass.sum();
  ShapePtr last;
  ShapePtr best;
  const auto best_rank = [&] {
    const Spectrum axes = spectrum(scatter.sums.rowwise().sum().reshaped(d, d));
    return moving::best_rank(axes.values.data(), d, mass, menu.penalty());
  };
  const auto fit = [&](ShapeForm form, Index rank, Index knots) {
    last = fit_shape(scatter, menu, form, rank, shape_basis(menu.times(), knots));
    return misfit(scatter, *last, Eigen::ArrayXd::Zero(m)) + menu.block_penalty(last->parameter_count());
  };
  moving::search_shapes(d, m, mass, only, best_rank, fit, [&] { best = last; });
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
  return moving::shape_parameters(form, whiteners[0].root.rows(), rank) * static_cast<double>(matrices.basis.size());
}

SplineBasis shape_basis(const Vector& times, Index knots) {
  return knots == moving::constant_shape ? SplineBasis{} : SplineBasis{1, quantile_knots(times, knots)};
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
    if (moving::owns_shape(sharing, s)) sum += menu.block_penalty(shapes[s]->parameter_count());
    if (moving::owns_scale(sharing, s)) sum += menu.cost(scales[s]);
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
    if (!moving::worth_trying(option, count(scatters), dim_of(scatters[0]))) continue;
    Covariances fit = start;
    fit.sharing = option;
    if (option == Sharing::all && sharing != Sharing::all) fit.scales[0] = menu.constant(Vector::Zero(1));
    refit(
        fit, scatters, [&](const Scatter& scatter, const Shape&) { return choose_shape(scatter, menu, form); },
        [&](const Curve& old, const LogLinearData& data) { return menu.choose(old, data); });
    double score = fit.cost(menu);
    for (Index s = 0; s < count(scatters); ++s)
      score += misfit(scatters[s], *fit.shapes[s], fit.scales[s].values.transpose());
    if (!(score < least - moving::sharing_margin)) continue;
    *this = std::move(fit);
    least = score;
  }
}

}  // namespace driftmix
