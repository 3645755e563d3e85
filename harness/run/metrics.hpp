#pragma once

#include "analysis/scoring/holdout.hpp"
#include "harness/script/conversation.hpp"

namespace driftmix {

/// Scores by name. One that is not a finite number is left out.
using NamedScores = std::map<std::string, double>;

/// A study's own scores, whose scripts compare the draws of a fit with those of the truth.
class Metrics {
 public:
  Metrics() = default;
  /// Starts the scripts, by the names of their scores.
  Metrics(const std::map<std::string, ScriptCall>& scripts, Index dim);

  [[nodiscard]] bool empty() const { return scripts_.empty(); }
  /// Scores one time. `draws` and `truth` have the same shape.
  void add(double t, const Matrix& draws, const Matrix& truth);
  /// Scores each time that a holdout leaves out, or else each snapshot of its test rows.
  void add(const Model& model, const Holdout& holdout);
  /// Over the times.
  [[nodiscard]] NamedScores means() const;

 private:
  std::map<std::string, std::unique_ptr<Conversation>> scripts_;
  NamedScores sums_;
  double times_ = 0;
};

}  // namespace driftmix
