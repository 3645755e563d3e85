#include "core/additive/terms/basis.hpp"

namespace driftmix {

SplineBasis::Values Axis::at(const Context& context) const {
  if (covariate >= context.covariates.size()) return {};
  const double input = covariate == time ? context.t : context.covariates[covariate];
  if (levels == 0) return splines.at(std::clamp(input, 0.0, 1.0));
  const bool is_known = input >= 0 && input < static_cast<double>(levels);
  return is_known ? SplineBasis::Values{static_cast<Index>(input), {1}} : SplineBasis::Values{};
}

AdditiveBasis::AdditiveBasis(std::vector<Term> terms) : terms_(std::move(terms)) {
  for (const Term& term : terms_) {
    starts_.push_back(starts_.back() + term.size());
    sparse_starts_.push_back(sparse_starts_.back() + term.width());
  }
}

void AdditiveBasis::fill(const Context& context, SparseRows& rows, Index column) const {
  Index entry = 0;
  for (Index k = 0; k < count(terms_); ++k) {
    const Term& term = terms_[k];
    const SplineBasis::Values first = term.first.at(context);
    const SplineBasis::Values second = term.second.at(context);
    for (Index a = 0; a < term.first.width(); ++a) {
      for (Index b = 0; b < term.second.width(); ++b, ++entry) {
        rows.places(entry, column) =
            static_cast<int>(starts_[k] + (first.first + a) * term.second.size() + second.first + b);
        rows.values(entry, column) = first.weights[a] * second.weights[b];
      }
    }
  }
}

SparseRows AdditiveBasis::at(const Context& context) const {
  SparseRows one{Eigen::MatrixXi(sparse_starts_.back(), 1), Matrix(sparse_starts_.back(), 1)};
  fill(context, one, 0);
  return one;
}

SparseRows AdditiveBasis::at(const Series& rows) const {
  SparseRows all{Eigen::MatrixXi(sparse_starts_.back(), rows.size()), Matrix(sparse_starts_.back(), rows.size())};
  for (Index row = 0; row < rows.size(); ++row) fill(rows.context(row), all, row);
  return all;
}

AdditiveFunction::Value AdditiveFunction::at(const AdditiveBasis& basis, const SparseRows& rows, Index column) const {
  Vector baseline = usual;
  Vector effect = -usual;
  for (Index entry = 0; entry < rows.places.rows() && rows.places(entry, column) < coefficients.cols(); ++entry) {
    Vector& sum = entry < basis.sparse_start(AdditiveBasis::baseline_terms) ? baseline : effect;
    sum += rows.values(entry, column) * coefficients.col(rows.places(entry, column));
  }
  const Index errors = usual.size() - 1;
  return {baseline[0], baseline[0] + effect[0], (baseline + effect).tail(errors).squaredNorm(),
          effect.tail(errors).squaredNorm()};
}

Vector AdditiveFunction::means(const SparseRows& rows) const {
  const Vector mean = coefficients.row(0);
  Vector sums = Vector::Zero(rows.places.cols());
  for (Index column = 0; column < sums.size(); ++column) {
    for (Index entry = 0; entry < rows.places.rows() && rows.places(entry, column) < mean.size(); ++entry)
      sums[column] += rows.values(entry, column) * mean[rows.places(entry, column)];
  }
  return sums;
}

}  // namespace driftmix
