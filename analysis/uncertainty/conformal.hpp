#pragma once

#include "driftmix/model.hpp"

namespace driftmix {

/// A split-conformal prediction region: the points whose log density reaches a threshold. Whatever the method, a new
/// row falls inside with probability at least `level`, over time as a whole, if it is exchangeable with the data.
class ConformalRegion {
 public:
  /// Fits to a random 70% of the rows, and calibrates on the rest. Throws InputError if those are too few for `level`.
  ConformalRegion(const Method& method, const Series& data, const FitRequest& request, double level,
                  Notes* notes = nullptr);

  [[nodiscard]] const Model& model() const { return *model_; }
  [[nodiscard]] double threshold(double t) const { return threshold(Context{t}); }
  [[nodiscard]] double threshold(const Context& context) const;
  /// One for each row of `x` that is inside, and zero for the others.
  [[nodiscard]] Vector contains(const Vector& t, const Matrix& x) const { return contains({t, x}); }
  [[nodiscard]] Vector contains(const Series& points) const;
  /// The region at `t` in one dimension, as rows of lower and upper ends.
  [[nodiscard]] Matrix intervals(double t) const { return intervals(Context{t}); }
  [[nodiscard]] Matrix intervals(const Context& context) const;

 private:
  [[nodiscard]] double baseline(const Context& context) const;
  [[nodiscard]] Vector margins(const Series& points) const;

  std::optional<Model> model_;
  Vector times_;
  Matrix
      typical_;  ///< The model's own threshold at each of `times_`. Calibrating against it evens out coverage in time.
  double level_;
  double offset_ = 0;
};

}  // namespace driftmix
