#include "harness/run/conversation.hpp"

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "harness/run/requirements.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

std::vector<std::string> command_of(const ScriptCall& call, const std::vector<std::string>& arguments) {
  std::vector<std::string> command = interpreter_for(call.script, call.interpreter);
  command.push_back(std::filesystem::absolute(call.script));
  command.insert(command.end(), arguments.begin(), arguments.end());
  for (const auto& [key, value] : call.settings) command.push_back(fmt::format("{}={}", key, value));
  return command;
}

/// So that a script can import `driftmix_script`.
std::string python_path() {
  const char* others = std::getenv("PYTHONPATH");
  const std::string own = "PYTHONPATH=" + (resources() / "harness" / "run").string();
  return others != nullptr && *others != '\0' ? own + ":" + others : own;
}

double replied_number(const std::string& word) {
  const std::string plain = lower(word);
  if (plain == "-inf") return -HUGE_VAL;
  if (plain == "nan" || plain == "na") return NAN;
  if (const auto value = to_number(word)) return *value;
  throw std::runtime_error(fmt::format("the script returned '{}', which is not a number", excerpt(word)));
}

template <class Numbers>
Numbers without_nan(Numbers numbers) {
  if (numbers.hasNaN()) throw std::runtime_error("the script returned 'nan', which is not a number");
  return numbers;
}

class ScriptAtTime final : public Distribution {
 public:
  ScriptAtTime(std::shared_ptr<Conversation> script, double t) : script_(std::move(script)), t_(t) {}
  [[nodiscard]] Index dim() const override { return script_->dim(); }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    if (!script_->no_density.empty()) throw NoDensity(script_->no_density);
    return without_nan(script_->logpdf(t_, x));
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return without_nan(script_->sample(t_, n, rng)); }

  /// A quantile takes many calls, so what they share is asked of the script once.
  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    constexpr Index draws = 8192;
    if (dim() > 1) return Distribution::cdf(x);
    const bool has_density = script_->no_density.empty();
    const std::scoped_lock lock(mutex_);
    if (has_density && !integrated_) integrated_.emplace(*this);
    if (has_density) return (*integrated_)(x.col(0));
    Rng rng(0, "numerical cdf");
    if (draws_.size() == 0) draws_ = sample(draws, rng);
    return empirical_cdf(draws_, x);
  }

 private:
  std::shared_ptr<Conversation> script_;
  double t_;
  mutable std::mutex mutex_;
  mutable std::optional<IntegratedCdf> integrated_;
  mutable Matrix draws_;
};

}  // namespace

Conversation::Conversation(const ScriptCall& call, const std::vector<std::string>& arguments, Index dim)
    : script_(command_of(call, arguments), {python_path()}), dim_(dim), chosen_(parse_settings(reply())) {}

Vector Conversation::logpdf(double t, const MatrixView& x) {
  const Matrix by_row = x.transpose();
  return ask(fmt::format("logpdf {} {}", t, fmt::join(by_row.data(), by_row.data() + by_row.size(), " ")), x.rows());
}

Matrix Conversation::sample(double t, Index n, Rng& rng) {
  return ask(fmt::format("sample {} {} {}", t, n, rng.below(1 << 30)), n * dim_).reshaped(dim_, n).transpose();
}

/// The words of the next line that starts with "=". Libraries may print what they like in between.
std::vector<std::string> Conversation::reply() {
  while (const auto line = script_.read_line()) {
    if (*line != "=" && !line->starts_with("= ")) continue;
    std::vector<std::string> words = split(line->substr(1), ' ');
    std::erase(words, "");
    return words;
  }
  throw std::runtime_error(fmt::format("the script ended with status {} and no reply", script_.wait()));
}

Vector Conversation::ask(const std::string& request, Index expected) {
  const std::scoped_lock lock(mutex_);
  script_.write_line(request);
  const std::vector<std::string> words = reply();
  if (count(words) != expected) {
    throw std::runtime_error(
        fmt::format("the script answered '{}' with {} numbers, not {}", excerpt(request, 20), words.size(), expected));
  }
  return Vector::NullaryExpr(expected, [&](Index i) { return replied_number(words[i]); });
}

DistributionPtr script_at(std::shared_ptr<Conversation> script, double t) {
  return std::make_shared<ScriptAtTime>(std::move(script), t);
}

}  // namespace driftmix
