#pragma once

#include <filesystem>
#include <mutex>

#include "core/distributions/distribution.hpp"
#include "core/estimation/options.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {

/// How to start a script. Without an `interpreter`, `.py` and `.R` files get theirs and others run directly.
struct ScriptCall {
  std::filesystem::path script;
  std::vector<std::string> interpreter;
  Settings settings;  ///< It gets them as they are.
};

/// A running script that answers questions about a distribution over time; docs/competitors.md has the protocol.
class Conversation {
 public:
  /// Starts the script with `arguments` before its settings, and waits until it is ready.
  Conversation(const ScriptCall& call, const std::vector<std::string>& arguments, Index dim);

  [[nodiscard]] Index dim() const { return dim_; }
  /// The settings that it reported.
  [[nodiscard]] const Settings& chosen() const { return chosen_; }
  /// NaN where the script says so.
  [[nodiscard]] Vector logpdf(double t, const MatrixView& x);
  [[nodiscard]] Matrix sample(double t, Index n, Rng& rng);

  /// Why its density is not to be asked for. It is empty for a sound one.
  std::string no_density;

 private:
  std::vector<std::string> reply();
  Vector ask(const std::string& request, Index expected);

  Subprocess script_;
  Index dim_;
  Settings chosen_;
  std::mutex mutex_;
};

[[nodiscard]] DistributionPtr script_at(std::shared_ptr<Conversation> script, double t);

}  // namespace driftmix
