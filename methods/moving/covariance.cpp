#include "methods/moving/covariance.hpp"

#include <algorithm>

#include "core/base/indices.hpp"

namespace driftmix {
namespace {

using ShapePtr = std::shared_ptr<const Shape>;

/// The matrix of the given form that is likeliest for a sample covariance.
Matrix restrict_to(Matrix sample, ShapeForm form, Index rank) {
  if (form == ShapeForm::factor) {
    const Spectrum axes = spectrum(sample);
    moving::keep_factors(axes.values.data(), axes.vectors.data(), sample.rows(), rank, sample.data());
  }
  moving::restrict_form(sample.data(), sample.rows(), form);
  return sample;
}

/// Of a shape that is linear between knots, with a flattened matrix in each column.
Matrix knot_matrices(const Scatter& scatter, const SplineDesign& design, ShapeForm form, Index rank) {
  const ScatterLayout& layout = scatter.layout;
  const Index knots = design.basis().size();
  const Matrix sums = design.project(scatter.sums);
  const Matrix gram = design.gram(scatter.mass);
  const Matrix inverse = solve_symmetric(gram, Matrix::Identity(knots, knots));
  Matrix matrices(layout.d * layout.d, knots);
  Matrix work(layout.d, layout.d);
  for (Index b = 0; b < knots; ++b) {
    Matrix matrix = restrict_to(layout.unpack(sums.col(b) / gram.col(b).sum()), form, rank);
    const Matrix direct = restrict_to(layout.unpack(sums * inverse.col(b)), form, rank);
    moving::blend_knot(matrix.data(), direct.data(), layout.d, work.data());
    matrices.col(b) = Vector::Map(matrix.data(), matrix.size());
  }
  return matrices;
}

ShapePtr fit_shape(const Scatter& scatter, const CurveMenu& menu, ShapeForm form, Index rank,
                   const SplineBasis& basis) {
  const Index d = scatter.layout.d;
  auto shape = std::make_shared<Shape>(Shape{form, rank, {basis, {}}, {}});
  if (basis.size() == 1) {
    const Vector mean = scatter.sums * Vector::Constant(scatter.mass.size(), 1 / scatter.mass.sum());
    const Matrix matrix = restrict_to(scatter.layout.unpack(mean), form, rank);
    shape->matrices.coefficients = Vector::Map(matrix.data(), matrix.size());
    shape->whiteners.emplace_back(matrix);
  } else {
    const SplineDesign design(basis, menu.times());
    shape->matrices.coefficients = knot_matrices(scatter, design, form, rank);
    const Matrix values = design.evaluate(shape->matrices.coefficients);
    shape->whiteners.reserve(values.cols());
    for (Index i = 0; i < values.cols(); ++i) shape->whiteners.emplace_back(Matrix::Map(&values(0, i), d, d));
  }
  shape->precisions.reserve(shape->whiteners.size());
  for (const Whitener& whitener : shape->whiteners)
    shape->precisions.push_back(scatter.layout.trace_weights(whitener.precision()));
  return shape;
}

LogLinearData scale_data(const Scatter& scatter, const Shape& shape) {
  LogLinearData data{false, scatter.mass, scatter.mass};
  for (Index i = 0; i < scatter.mass.size(); ++i) {
    const double squares = shape.precisions[shape.precisions.size() > 1 ? i : 0].dot(scatter.sums.col(i));
    const moving::Evidence evidence = moving::scale_evidence(squares, scatter.mass[i], scatter.layout.d);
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
  const Index d = scatter.layout.d;
  const Index m = scatter.mass.size();
  const double mass = scatter.mass.sum();
  ShapePtr last;
  ShapePtr best;
  const auto best_rank = [&] {
    const Vector values = eigenvalues(scatter.layout.unpack(scatter.sums * Vector::Ones(m)));
    return moving::best_rank(values.data(), d, mass, menu.penalty());
  };
  const auto fit = [&](ShapeForm form, Index rank, Index knots) {
    last = fit_shape(scatter, menu, form, rank, shape_basis(menu.times(), knots));
    return misfit(scatter, *last, Eigen::ArrayXd::Zero(m)) + menu.block_penalty(last->parameter_count());
  };
  moving::search_shapes(d, m, mass, only, best_rank, fit, [&] { best = last; });
  return best;
}

/// Which components choose their structure afresh, and among which forms.
struct Choosers {
  Indices components;
  std::optional<ShapeForm> form;

  [[nodiscard]] bool include(Index first, Index number) const {
    return std::ranges::count_if(components, [&](Index s) { return s >= first && s < first + number; }) == number;
  }
};

/// Updates each group of components that shares a shape: first the shape given the scales, then the scales.
void refit(Covariances& fit, const std::vector<Scatter>& scatters, const CurveMenu& menu, const Choosers& choosers) {
  const Index k = count(scatters);
  const Index group = fit.sharing == Sharing::none ? 1 : k;
  const auto new_scale = [&](Index first, Index number, const LogLinearData& data) {
    return choosers.include(first, number) ? menu.choose(fit.scales[first], data)
                                           : menu.improve(fit.scales[first], data);
  };
  for (Index first = 0; first < k; first += group) {
    Scatter pooled{scatters[0].layout, Vector::Zero(scatters[0].mass.size()),
                   Matrix::Zero(scatters[0].sums.rows(), scatters[0].sums.cols())};
    for (Index s = first; s < first + group; ++s) {
      pooled.mass += scatters[s].mass;
      const Vector unscaling = (-fit.scales[fit.sharing == Sharing::all ? 0 : s].values.row(0)).array().exp();
      pooled.sums += scatters[s].sums * unscaling.asDiagonal();
    }
    const Shape& old = *fit.shapes[first];
    const ShapePtr shape = choosers.include(first, group)
                               ? choose_shape(pooled, menu, choosers.form)
                               : fit_shape(pooled, menu, old.form, old.rank, old.matrices.basis);
    std::fill_n(fit.shapes.begin() + first, group, shape);
    if (fit.sharing == Sharing::all) {
      LogLinearData data = scale_data(pooled, *shape);
      data.observed *= fit.scales[0].values.transpose().array().exp();
      fit.scales.assign(k, new_scale(0, k, data));
    }
    for (Index s = first; s < first + group && fit.sharing != Sharing::all; ++s)
      fit.scales[s] = new_scale(s, 1, scale_data(scatters[s], *shape));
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

void Covariances::improve(const std::vector<Scatter>& scatters, const CurveMenu& menu, const Indices& changed,
                          std::optional<ShapeForm> form) {
  refit(*this, scatters, menu, {changed, form});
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
    if (!moving::worth_trying(option, count(scatters), scatters[0].layout.d)) continue;
    Covariances fit = start;
    fit.sharing = option;
    if (option == Sharing::all && sharing != Sharing::all) fit.scales[0] = menu.constant(Vector::Zero(1));
    refit(fit, scatters, menu, {all_indices(count(scatters)), form});
    double score = fit.cost(menu);
    for (Index s = 0; s < count(scatters); ++s)
      score += misfit(scatters[s], *fit.shapes[s], fit.scales[s].values.transpose());
    if (!(score < least - moving::sharing_margin)) continue;
    *this = std::move(fit);
    least = score;
  }
}

}  // namespace driftmix
