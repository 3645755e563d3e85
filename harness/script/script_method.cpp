#include "harness/script/script_method.hpp"

#include "analysis/diagnosis/integral.hpp"
#include "core/base/error.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/wrappers/standardised.hpp"
#include "harness/script/requirements.hpp"

namespace driftmix {
namespace {

/// A time of [0, 1], as a script whose times run over `range` knows it.
double script_time(double t, Interval range) {
  if (range == Interval{0, 1} || range.low == range.high) return range.low + t;
  // Standard times are rounded in binary, and rounding them in decimal gives a time such as 3 back exactly.
  const double steps = std::pow(10, 7 - std::floor(std::log10(range.high - range.low)));
  return std::round(std::lerp(range.low, range.high, t) * steps) / steps;
}

class ScriptProcess final : public Conditional {
 public:
  ScriptProcess(std::shared_ptr<Conversation> script, Interval times) : script_(std::move(script)), times_(times) {}
  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    return script_at(script_, script_time(context.t + context.ahead, times_));
  }
  [[nodiscard]] Json save() const override {
    throw InputError("a script's model lives in the script, and cannot be saved");
  }

 private:
  std::shared_ptr<Conversation> script_;
  Interval times_;
};

std::string training_table(const Problem& problem, Interval times) {
  CsvWriter table("t", "snapshot", "weight", "held_out", numbered("x", problem.dim()));
  const Series& rows = problem.all.rows;
  const Series& held = problem.held_out.rows;
  Index next = 0;  // Both are sorted, so one pass finds the held-out rows.
  for (Index i = 0; i < problem.all.size(); ++i) {
    for (Index row = problem.all.bounds[i]; row < problem.all.bounds[i + 1]; ++row) {
      const bool held_out = next < held.size() && held.t[next] == rows.t[row] && held.x.row(next) == rows.x.row(row);
      next += held_out ? 1 : 0;
      table.row(script_time(rows.t[row], times), script_time(problem.all.times[i], times), rows.w[row], held_out,
                Vector(rows.x.row(row)));
    }
  }
  return table.text();
}

/// Why a script's density cannot be scored, if it cannot. `whose` names the script.
std::string density_fault(Conversation& script, ScriptTraits traits, Interval times, const char* whose) {
  constexpr Index draws = 4096;
  if (!traits.has_density) return fmt::format("the {} provides only samples", whose);
  Rng rng(0, "integral");
  for (const double share : {0.0, 0.43, 1.0}) {
    const double t = script_time(share, times);
    const auto logpdf = [&](const Matrix& x) {
      const Vector logs = script.logpdf(t, x);  // Far from all rows, NaN is an overflow.
      return Vector(logs.array().isNaN().select(-HUGE_VAL, logs));
    };
    const Matrix own = script.sample(t, draws, rng);
    if (!own.allFinite()) throw std::runtime_error("the script drew a value that is not a finite number");
    if (const std::optional<double> integral = wrong_integral(logpdf, own, rng)) {
      return fmt::format("the {}'s density integrates to about {:.3g} and not to one{}", whose, *integral,
                         script.dim() > 1 ? ", or its draws do not follow it" : "");
    }
  }
  return "";
}

Fit fit_script(const ScriptCall& call, ScriptTraits traits, const Problem& problem, Interval times = {0, 1}) {
  const TemporaryFolder folder;
  write_file(folder.path() / "rows.csv", training_table(problem, times));
  const std::vector<std::string> arguments{folder.path() / "rows.csv", std::to_string(problem.seed % (1U << 30U))};
  const auto script = std::make_shared<Conversation>(call, arguments, problem.dim());
  Settings chosen = script->chosen();
  chosen.insert(call.settings.begin(), call.settings.end());
  chosen["seconds"] = fmt::format("{}", script->fit_seconds());
  script->no_density = density_fault(*script, traits, times, "method");
  return {std::make_shared<ScriptProcess>(script, times), {chosen, "the script finished"}};
}

}  // namespace

ScriptTraits ScriptTraits::declared_in(const std::string& script_text) {
  const std::vector<std::string> provided = declared(script_text, "provides");
  const std::vector<std::string> known{"samples", "density"};
  for (const std::string& word : provided) {
    if (std::ranges::count(known, word) == 0) throw unknown_name("word after '# provides:'", word, known);
  }
  ScriptTraits traits{.has_density = provided.empty() || std::ranges::count(provided, "density") > 0};
  const std::vector<std::string> units = declared(script_text, "units");
  if (units == std::vector<std::string>{"original"}) traits.units = Units::original;
  if (units == std::vector<std::string>{"raw"}) traits.units = Units::raw;
  return traits;
}

Method script_method(const std::string& name, const std::function<ScriptCall()>& call, ScriptTraits traits) {
  using enum ScriptTraits::Units;
  const auto fit = [=](const Problem& problem, const Options&) { return fit_script(call(), traits, problem); };
  Method method{.name = name, .summary = "A script.", .fit = fit, .load = nullptr};
  method.has_density = traits.has_density;
  method.infers_bounds = traits.units == original && traits.has_density;
  if (traits.units == standard) return method;
  method.estimator = [=](const FitTask& task) {
    const Problem problem = pose(task.rows, task.request.window, task.request.seed);
    return fit_script(call(), traits, problem, traits.units == raw ? task.times : Interval{0, 1});
  };
  return method;
}

Scenario script_scenario(const std::string& name, const ScriptCall& call, ScriptTraits traits, Index dim) {
  const auto script = std::make_shared<Conversation>(call, std::vector{std::to_string(dim)}, dim);
  script->no_density = density_fault(*script, traits, {0, 1}, "scenario");
  return {name, "A script.", [script](double t, Index /*dim*/) { return script_at(script, t); }};
}

}  // namespace driftmix
