#pragma once

#include <mutex>

#include "core/distributions/distribution.hpp"
#include "harness/script/running_script.hpp"

namespace driftmix {

/// A running script that answers questions about a distribution over time, or scores one; docs/competitors.md has the
/// protocol.
class Conversation {
 public:
  /// Starts the script with `arguments` before its settings, and waits until it is ready.
  Conversation(const ScriptCall& call, const std::vector<std::string>& arguments, Index dim);

  [[nodiscard]] Index dim() const { return dim_; }
  /// The settings that it reported.
  [[nodiscard]] const Settings& chosen() const { return chosen_; }
  /// The processor time of a fit that has just finished.
  [[nodiscard]] double fit_seconds() const;
  /// NaN where the script says so.
  [[nodiscard]] Vector logpdf(double t, const MatrixView& x);
  [[nodiscard]] Matrix sample(double t, Index n, Rng& rng);
  /// `draws` and `truth` have as many rows as each other.
  [[nodiscard]] double score(double t, const Matrix& draws, const Matrix& truth);

  /// Why its density is not to be asked for. It is empty for a sound one.
  std::string no_density;

 private:
  Vector ask(const std::string& request, const MatrixView& rows, Index expected);

  RunningScript script_;
  Index dim_;
  Settings chosen_;
  bool is_binary_;  // Numbers then follow their line as bytes, which spares most of a short run's time.
  std::mutex mutex_;
};

[[nodiscard]] DistributionPtr script_at(std::shared_ptr<Conversation> script, double t);

}  // namespace driftmix
