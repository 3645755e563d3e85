#include "core/wrappers/marginal.hpp"

namespace driftmix {
namespace {

class SomeValues final : public Conditional {
 public:
  SomeValues(ProcessPtr whole, Indices kept) : whole_(std::move(whole)), kept_(std::move(kept)) {}

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    return marginal(whole_->given(context), kept_);
  }
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    return whole_->doubt(context, kept_[value]);
  }
  [[nodiscard]] std::optional<Vector> location_errors(const Context& context) const override {
    const std::optional<Vector> all = whole_->location_errors(context);
    return all ? std::optional<Vector>((*all)(kept_)) : std::nullopt;
  }
  [[nodiscard]] bool forecasts() const override { return whole_->forecasts(); }
  [[nodiscard]] Json save() const override { throw InputError("a model of only some of its values cannot be saved"); }

 private:
  ProcessPtr whole_;
  Indices kept_;
};

}  // namespace

ProcessPtr marginal(const ProcessPtr& whole, const Indices& kept) {
  const ProcessPtr own = whole->narrowed(kept);
  return own ? own : std::make_shared<SomeValues>(whole, kept);
}

}  // namespace driftmix
