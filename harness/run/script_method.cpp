#include "harness/run/script_method.hpp"

#include <mutex>

#include "core/base/error.hpp"
#include "core/base/progress.hpp"
#include "core/base/strings.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/model/estimator.hpp"
#include "harness/run/requirements.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

/// A running script that has fitted its model and answers questions about it.
class Conversation {
 public:
  Conversation(const std::vector<std::string>& command, Index dim) : script_(command), dim_(dim) {}
  [[nodiscard]] Index dim() const { return dim_; }

  /// The words of the next line that starts with "=". Libraries may print what they like in between.
  std::vector<std::string> reply() {
    while (const auto line = script_.read_line()) {
      if (*line != "=" && !line->starts_with("= ")) continue;
      std::vector<std::string> words = split(line->substr(1), ' ');
      std::erase(words, "");
      return words;
    }
    throw std::runtime_error(fmt::format("the script ended with status {} and no reply", script_.wait()));
  }

  Vector ask(const std::string& request, Index expected) {
    const std::scoped_lock lock(mutex_);
    script_.write_line(request);
    const std::vector<std::string> words = reply();
    if (count(words) != expected) {
      throw std::runtime_error(fmt::format("the script answered '{}' with {} numbers, not {}", excerpt(request, 20),
                                           words.size(), expected));
    }
    Vector values(expected);
    for (Index i = 0; i < expected; ++i) {
      const auto value = lower(words[i]) == "-inf" ? -INFINITY : to_number(words[i]);
      if (!value)
        throw std::runtime_error(fmt::format("the script returned '{}', which is not a number", excerpt(words[i])));
      values[i] = *value;
    }
    return values;
  }

 private:
  Subprocess script_;
  Index dim_;
  std::mutex mutex_;
};

class ScriptAtTime final : public Distribution {
 public:
  ScriptAtTime(std::shared_ptr<Conversation> script, double t) : script_(std::move(script)), t_(t) {}
  [[nodiscard]] Index dim() const override { return script_->dim(); }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    const Matrix by_row = x.transpose();
    return script_->ask(fmt::format("logpdf {} {}", t_, fmt::join(by_row.data(), by_row.data() + by_row.size(), " ")),
                        x.rows());
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    return script_->ask(fmt::format("sample {} {} {}", t_, n, rng.below(1 << 30)), n * dim())
        .reshaped(dim(), n)
        .transpose();
  }

 private:
  std::shared_ptr<Conversation> script_;
  double t_;
};

class ScriptProcess final : public Process {
 public:
  explicit ScriptProcess(std::shared_ptr<Conversation> script) : script_(std::move(script)) {}
  [[nodiscard]] DistributionPtr at(double t) const override { return std::make_shared<ScriptAtTime>(script_, t); }
  [[nodiscard]] Json save() const override {
    throw InputError("a script's model lives in the script, and cannot be saved");
  }

 private:
  std::shared_ptr<Conversation> script_;
};

std::string training_table(const Problem& problem) {
  CsvWriter table("t", "snapshot", "weight", "held_out", numbered("x", problem.dim()));
  const Series& rows = problem.all.rows;
  const Series& held = problem.held_out.rows;
  Index next = 0;  // Both are sorted, so one pass finds the held-out rows.
  for (Index i = 0; i < problem.all.size(); ++i) {
    for (Index row = problem.all.bounds[i]; row < problem.all.bounds[i + 1]; ++row) {
      const bool held_out = next < held.size() && held.t[next] == rows.t[row] && held.x.row(next) == rows.x.row(row);
      next += held_out ? 1 : 0;
      table.row(rows.t[row], problem.all.times[i], rows.w[row], held_out, Vector(rows.x.row(row)));
    }
  }
  return table.text();
}

}  // namespace

Method script_method(const std::string& name, const std::filesystem::path& script,
                     const std::vector<std::string>& interpreter, const Settings& settings, bool original_units) {
  std::vector<std::string> command = interpreter_for(script, interpreter);
  command.push_back(std::filesystem::absolute(script));
  const auto fit = [=](const Problem& problem, const Options&) {
    const TemporaryFolder folder;
    std::vector<std::string> arguments = command;
    arguments.insert(arguments.end(), {folder.path() / "rows.csv", std::to_string(problem.seed % (1U << 30U))});
    for (const auto& [key, value] : settings) arguments.push_back(fmt::format("{}={}", key, value));
    write_file(folder.path() / "rows.csv", training_table(problem));
    const Stopwatch clock;
    const auto conversation = std::make_shared<Conversation>(arguments, problem.dim());
    Settings chosen = parse_settings(conversation->reply());
    chosen.insert(settings.begin(), settings.end());
    chosen.emplace("seconds", fmt::format("{}", clock.seconds()));
    return Fit{std::make_shared<ScriptProcess>(conversation), {chosen, "the script finished"}};
  };
  Method method{.name = name, .summary = "A script.", .fit = fit, .load = nullptr, .source = __FILE__};
  method.infers_bounds = original_units;
  if (original_units) {
    method.estimator = [=](const FitTask& task) {
      return fit(pose(task.rows, task.request.window, task.request.seed), Options({}, {}));
    };
  }
  return method;
}

}  // namespace driftmix
