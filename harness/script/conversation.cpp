#include "harness/script/conversation.hpp"

#include "core/base/error.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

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
  if ((numbers.array() == HUGE_VAL).any()) throw std::runtime_error("the script returned 'inf', which is not a number");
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
    : script_(call, arguments),
      dim_(dim),
      chosen_(parse_settings(script_.reply())),
      is_binary_(chosen_.erase("driftmix_binary") > 0) {}

// A script that reports a time by itself is believed. `serve_method` cannot see workers that are still running.
double Conversation::fit_seconds() const {
  const std::optional<double> reported = to_number(chosen_.contains("seconds") ? chosen_.at("seconds") : "");
  if (reported && !is_binary_) return *reported;
  const RunningScript::Seconds used = script_.seconds();
  return reported.value_or(used.own) + used.of_others;
}

Vector Conversation::logpdf(double t, const MatrixView& x) { return ask(fmt::format("logpdf {}", t), x, x.rows()); }

Matrix Conversation::sample(double t, Index n, Rng& rng) {
  const Vector drawn = ask(fmt::format("sample {} {} {}", t, n, rng.below(1 << 30)), Matrix(), n * dim_);
  return drawn.reshaped(dim_, n).transpose();
}

double Conversation::score(double t, const Matrix& draws, const Matrix& truth) {
  Matrix both(draws.rows() + truth.rows(), dim_);
  both << draws, truth;
  return ask(fmt::format("score {}", t), both, 1)[0];
}

Vector Conversation::ask(const std::string& request, const MatrixView& rows, Index expected) {
  const Matrix by_row = rows.transpose();
  const std::span<const double> sent(by_row.data(), by_row.size());
  const std::scoped_lock lock(mutex_);
  Subprocess& pipes = script_.pipes();
  if (is_binary_) {
    pipes.write_line(fmt::format("{} {}", request, sent.size()));
    pipes.write_bytes(std::as_bytes(sent));
  } else {
    pipes.write_line(sent.empty() ? request : fmt::format("{} {}", request, fmt::join(sent, " ")));
  }
  const std::vector<std::string> words = script_.reply();
  const Index given = is_binary_ ? static_cast<Index>(replied_number(words.at(0))) : count(words);
  if (given != expected) {
    throw std::runtime_error(
        fmt::format("the script answered '{}' with {} numbers, not {}", excerpt(request, 20), given, expected));
  }
  if (!is_binary_) return Vector::NullaryExpr(expected, [&](Index i) { return replied_number(words[i]); });
  Vector numbers(expected);
  if (!pipes.read_bytes(std::as_writable_bytes(std::span(numbers.data(), expected))))
    throw std::runtime_error("the script ended in the middle of a reply");
  return numbers;
}

DistributionPtr script_at(std::shared_ptr<Conversation> script, double t) {
  return std::make_shared<ScriptAtTime>(std::move(script), t);
}

}  // namespace driftmix
