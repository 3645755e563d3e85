#include "core/additive/terms/basis.hpp"

namespace driftmix {

SplineBasis::Values Axis::at(const Context& context) const {
  if (covariate >= context.covariates.size()) return {};
  const double input = covariate == time ? context.t : context.covariates[covariate];
  if (levels == 0) return splines.at(std::clamp(input, 0.0, 1.0));
  const bool is_known = input >= 0 && input < static_cast<double>(levels);
  return is_known ? SplineBasis::Values{static_cast<Index>(input), {1}} : SplineBasis::Values{};
}

bool Axis::is_same(const Axis& other) const {
  return covariate == other.covariate && levels == other.levels && splines.degree == other.splines.degree &&
         std::ranges::equal(splines.knots, other.splines.knots);
}

double SparseRow::dot(const Vector& coefficients) const {
  double sum = 0;
  for (Index entry = 0; entry < size() && places[entry] < coefficients.size(); ++entry)
    sum += values[entry] * coefficients[places[entry]];
  return sum;
}

void SparseRow::add_to(Vector& sums, double factor) const {
  for (Index entry = 0; entry < size() && places[entry] < sums.size(); ++entry)
    sums[places[entry]] += factor * values[entry];
}

AdditiveBasis::AdditiveBasis(std::vector<Term> terms) : terms_(std::move(terms)) {
  const auto place_of = [this](const Axis& axis) {
    const Index place = std::ranges::find_if(axes_, [&](const Axis& own) { return own.is_same(axis); }) - axes_.begin();
    if (place == count(axes_)) axes_.push_back(axis);
    return place;
  };
  for (const Term& term : terms_) {
    const Index first = place_of(term.first);
    axes_of_.emplace_back(first, place_of(term.second));
    starts_.push_back(starts_.back() + term.size());
    sparse_starts_.push_back(sparse_starts_.back() + term.width());
  }
}

void AdditiveBasis::multiply(const SplineBasis::Values* of_axes, Index terms, SparseRow& row) const {
  row.places.resize(sparse_starts_[terms]);
  row.values.resize(sparse_starts_[terms]);
  int* place = row.places.data();
  double* value = row.values.data();
  for (Index k = 0; k < terms; ++k) {
    const SplineBasis::Values& first = of_axes[axes_of_[k].first];
    const SplineBasis::Values& second = of_axes[axes_of_[k].second];
    const Index stride = terms_[k].second.size();
    const Index width = terms_[k].second.width();
    for (Index a = 0, end = terms_[k].first.width(); a < end; ++a) {
      for (Index b = 0; b < width; ++b) {
        *place++ = static_cast<int>(starts_[k] + (first.first + a) * stride + second.first + b);
        *value++ = first.weights[a] * second.weights[b];
      }
    }
  }
}

SparseRow AdditiveBasis::at(const Context& context) const {
  std::vector<SplineBasis::Values> of_axes(axes_.size());
  std::ranges::transform(axes_, of_axes.begin(), [&](const Axis& axis) { return axis.at(context); });
  SparseRow row;
  multiply(of_axes.data(), count(terms_), row);
  return row;
}

DesignRows::DesignRows(AdditiveBasis basis, const Series& rows) : basis_(std::move(basis)) {
  values_.reserve(rows.size() * basis_.axes_.size());
  for (Index row = 0; row < rows.size(); ++row) {
    const Context context = rows.context(row);
    for (const Axis& axis : basis_.axes_) values_.push_back(axis.at(context));
  }
}

SparseRow DesignRows::at(Index row) const {
  SparseRow own;
  read(row, count(basis_.terms_), own);
  return own;
}

Vector DesignRows::sums(const Vector& coefficients) const {
  const Index terms = std::ranges::lower_bound(basis_.starts_, coefficients.size()) - basis_.starts_.begin();
  Vector sums(size());
  SparseRow own;
  for (Index row = 0; row < sums.size(); ++row) {
    read(row, terms, own);
    sums[row] = own.dot(coefficients);
  }
  return sums;
}

Vector DesignRows::totals(const Vector& weights, Index terms) const {
  Vector totals = Vector::Zero(basis_.start(terms));
  SparseRow own;
  for (Index row = 0; row < weights.size(); ++row) {
    read(row, terms, own);
    own.add_to(totals, weights[row]);
  }
  return totals;
}

AdditiveFunction::Value AdditiveFunction::at(const AdditiveBasis& basis, const SparseRow& row) const {
  Vector baseline = usual;
  Vector effect = -usual;
  for (Index entry = 0; entry < row.size() && row.places[entry] < coefficients.cols(); ++entry) {
    Vector& sum = entry < basis.sparse_start(AdditiveBasis::baseline_terms) ? baseline : effect;
    sum += row.values[entry] * coefficients.col(row.places[entry]);
  }
  const Index errors = usual.size() - 1;
  return {baseline[0], baseline[0] + effect[0], (baseline + effect).tail(errors).squaredNorm(),
          effect.tail(errors).squaredNorm()};
}

double AdditiveFunction::mean(const SparseRow& row) const {
  double sum = 0;
  for (Index entry = 0; entry < row.size() && row.places[entry] < coefficients.cols(); ++entry)
    sum += row.values[entry] * coefficients(0, row.places[entry]);
  return sum;
}

}  // namespace driftmix
