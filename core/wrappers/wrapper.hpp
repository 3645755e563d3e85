#pragma once

#include "driftmix/process.hpp"

namespace driftmix {

/// A process that changes another. It passes every query on, so a wrapper overrides only those whose answers it
/// changes.
class Wrapper : public Conditional {
 public:
  /// Without an `inner` process it has no answers to pass on.
  explicit Wrapper(ProcessPtr inner) : inner_(std::move(inner)) {}

  [[nodiscard]] bool has_components() const override { return inner_ && inner_->has_components(); }
  [[nodiscard]] std::vector<GaussianGroup> components(double t) const override {
    return inner_->components(inner_context({t}).t);
  }
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    return inner_ ? inner_->doubt(inner_context(context), value) : std::nullopt;
  }
  [[nodiscard]] std::optional<Vector> location_errors(const Context& context) const override {
    return inner_ ? inner_->location_errors(inner_context(context)) : std::nullopt;
  }
  [[nodiscard]] bool forecasts() const override { return inner_ && inner_->forecasts(); }
  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    return inner_ ? inner_->velocity(inner_context(context), x) : std::nullopt;
  }

 protected:
  [[nodiscard]] const Process& inner() const { return *inner_; }
  [[nodiscard]] virtual Context inner_context(const Context& context) const { return context; }

 private:
  ProcessPtr inner_;
};

/// A kind of wrapper in model files, under the name that its `save` gives as "kind".
struct WrapperKind {
  std::string name;
  std::function<ProcessPtr(const Json& saved, Index dim)> load;  ///< What it reads is untrusted input.
};

/// A wrapper registers its kind by defining one of these in its own file.
struct WrapperRegistration {
  explicit WrapperRegistration(WrapperKind kind);
};

[[nodiscard]] std::vector<std::string> wrapper_names();
/// Reads a wrapper of any kind.
[[nodiscard]] ProcessPtr load_wrapped(const Json& saved, Index dim);
/// The same for one that is inside another.
[[nodiscard]] ProcessPtr load_part(const Json& saved, Index dim);

}  // namespace driftmix
