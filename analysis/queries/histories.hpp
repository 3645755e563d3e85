#pragma once

#include "driftmix/model.hpp"

// A visit, given the same subject's other ones. Each value is followed on its own, by its z-scores.
namespace driftmix {

/// For a model without groups: a copy that knows how closely the subjects of `rows` keep to their centiles. It is
/// unchanged unless some subject has several rows.
[[nodiscard]] Model with_tracking(const Model& model, const Series& rows);

/// What some subjects' rows say of their further visits.
class Histories {
 public:
  /// Throws InputError unless the model has its tracking.
  Histories(const Model& model, const Observations& rows);

  [[nodiscard]] const Labels& subjects() const { return subjects_; }
  [[nodiscard]] const Series& rows() const { return rows_; }
  /// A subject's rows, by time.
  [[nodiscard]] const Indices& visits(Index subject) const { return visits_[subject]; }
  /// The group and the covariates of its last visit, at another time.
  [[nodiscard]] Context context(Index subject, double t) const { return rows_.context(visits_[subject].back()).at(t); }

  /// Of a value in a context, given these rows as far as they have that value and are of that group.
  [[nodiscard]] Vector quantiles(const Indices& given, const Context& context, Index value, const Vector& p) const;

 private:
  Labels subjects_;
  Series rows_;
  std::vector<Indices> visits_;
  std::vector<Model> margins_;
  Matrix scores_;
};

}  // namespace driftmix
