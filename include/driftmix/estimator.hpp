#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "driftmix/observations.hpp"
#include "driftmix/options.hpp"
#include "driftmix/process.hpp"

// What a method is, what it is given, and what it gives.
namespace driftmix {

class SharedWork;

/// All that a method is given, in standard units. Every method gets the same one for the same data and seed.
struct Problem {
  Snapshots all;
  Snapshots train{};  ///< With `held_out`, the split on which settings are chosen.
  Snapshots held_out{};
  Vector variance_floor{};
  std::uint64_t seed = 1;
  double seconds_of_silence = HUGE_VAL;  ///< After which a slow fit may show its progress.
  SharedWork* shared = nullptr;          ///< From the request.

  [[nodiscard]] Index dim() const { return all.dim(); }
};

/// What one term does to one aspect of a value, on average over the fitted rows.
struct Effect {
  enum class Kind { level, slope, bend, interaction };

  std::string value{};
  std::string term{};
  std::string level{};
  std::string aspect{};
  bool is_ratio = false;  ///< The next two are then of its log.
  double estimate = 0;
  double error = 0;

  // These serve the sentences of a fit, and are not saved.
  Kind kind = Kind::level;
  std::string covariate{};
  std::string other{};  ///< The level that it is compared with, or the second covariate of an interaction.
};

/// What a fit did.
struct FitReport {
  Settings options;               ///< Every option with the value that was used, whether set or chosen.
  std::string stop;               ///< Why it stopped.
  int candidates = 1;             ///< How many settings it tried.
  std::string finding{};          ///< What else its user should know, such as how a trial of its forecasts went.
  std::vector<Effect> effects{};  ///< Of any covariates.
};

struct Fit {
  ProcessPtr process;
  FitReport report;
};

struct FitTask;
/// From rows in their own units to a process of them. Estimators are made of others; see method.hpp.
using Estimator = std::function<Fit(const FitTask&)>;

struct Method {
  std::string name;
  std::string summary;
  std::vector<OptionSpec> options{};
  std::function<Fit(const Problem&, const Options&)> fit;
  /// Reads what the process saved, which is untrusted input.
  std::function<ProcessPtr(const Json&, Index dim)> load = InterpolatedMixtures::load;
  Index max_dim = driftmix::max_dim;
  bool needs_snapshots = true;  ///< False if it uses each row's own time.
  std::string source{};         ///< Results are keyed by the code in this file and all that it includes.
  /// For a mixture whose components stand still: fits only the weights of the given ones, so that groups can share
  /// them.
  std::function<Fit(const Problem&, const Options&, const std::vector<GaussianGroup>&)> reweigh{};
  /// In place of `fit` and of the transforms before it. It gets the rows that are inside the bounds, as they are.
  Estimator estimator{};
  /// For several values, in place of `whole`, which is the method within its wrappers. It gets every row and cell.
  std::function<Fit(const FitTask&, const Estimator& whole)> of_several_values{};
  bool infers_bounds = false;  ///< Whether values without a given support get the natural one that they come near.
  bool has_density = true;     ///< False for one that only draws.
  bool keeps_rows = false;     ///< Whether its models hold rows of the data.
};

/// A method registers itself by defining one of these in its own file.
struct Registration {
  explicit Registration(Method method, const char* source = __builtin_FILE());
};

[[nodiscard]] std::vector<std::string> method_names();
/// Throws InputError, with the nearest name, if there is none.
[[nodiscard]] const Method& find_method(const std::string& name);

struct FitRequest {
  Settings settings{};
  std::uint64_t seed = 1;
  std::optional<double> window{};    ///< The width of snapshots, in the units of time.
  Columns columns{};                 ///< Names for messages and outputs; "t" and "x1", "x2", ... by default.
  GivenSupport support{};            ///< Rows exactly on a bound form a point mass.
  std::optional<double> period{};    ///< After which time wraps around. For times of day it is a day.
  std::optional<Measure> measure{};  ///< For a fit whose density is to be compared with those of others.
  Lattices lattices{};           ///< Those of the discrete columns. By default they come from the rows and `support`.
  SharedWork* shared = nullptr;  ///< For fits to the same rows, without notes, whose requests differ only in settings.
};

inline constexpr double usual_seconds_of_silence = 5;

/// What an estimator is given: sorted rows in the user's values, with times in [0, 1].
struct FitTask {
  Series rows;
  Support support;
  FitRequest request;  ///< Its window is in these times.
  Notes* notes;
  Interval times{0, 1};  ///< The user's times that 0 and 1 stand for.
  Support covariates{};  ///< The same for each covariate that is a number.

  /// The same task with only these values.
  [[nodiscard]] FitTask of_values(const Indices& kept) const;
  /// Adds a note, if anyone listens.
  void note(std::string text) const;
  /// After which a slow fit shows its progress. One that takes no notes never does.
  [[nodiscard]] double seconds_of_silence() const { return notes != nullptr ? usual_seconds_of_silence : HUGE_VAL; }
};

}  // namespace driftmix
