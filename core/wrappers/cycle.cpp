#include "core/wrappers/cycle.hpp"

#include <algorithm>

#include "core/wrappers/average.hpp"
#include "core/wrappers/wrapper.hpp"

namespace driftmix {
namespace {

// In cycles. Saved models depend on both.
constexpr double cycle_margin = 0.25;
constexpr double seam_reach = 0.125;

double unrolled_time(double phase) { return (phase + cycle_margin) * cycle_share(); }

class Cycle final : public Wrapper {
 public:
  explicit Cycle(ProcessPtr unrolled) : Wrapper(std::move(unrolled)) {}

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    const Seam seam = seam_at(context.t);
    DistributionPtr own = inner().given(context.at(seam.own));
    if (seam.share == 0) return own;
    return average({own, inner().given(context.at(seam.other))}, to_vector({1 - seam.share, seam.share}));
  }

  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    const Seam seam = seam_at(context.t);
    std::optional<Matrix> own = Wrapper::velocity(context, x);
    if (own && seam.share > 0) *own += seam.share * (inner().velocity(context.at(seam.other), x).value_or(*own) - *own);
    if (own) *own *= cycle_share();
    return own;
  }

  /// Fixed components blend their weights. Moving ones cannot be blended, and are those of this side of the seam.
  [[nodiscard]] std::vector<GaussianGroup> components(double phase) const override {
    const Seam seam = seam_at(phase);
    std::vector<GaussianGroup> own = inner().components(seam.own);
    const std::vector<GaussianGroup> other = inner().components(seam.other);
    if (!std::ranges::equal(own, other, {}, &GaussianGroup::means, &GaussianGroup::means)) return own;
    for (std::size_t s = 0; s < own.size(); ++s) own[s].weights += seam.share * (other[s].weights - own[s].weights);
    return own;
  }

  [[nodiscard]] Json save() const override { return {{"kind", "cycle"}, {"of", inner().save()}}; }

 private:
  /// The two unrolled times of a phase, and the share of the one beyond the seam.
  struct Seam {
    double own;
    double other;
    double share;
  };

  static Seam seam_at(double phase) {
    const double distance = std::min(phase, 1 - phase);
    if (distance >= seam_reach) return {unrolled_time(phase), unrolled_time(phase), 0};
    const double u = (1 - distance / seam_reach) / 2;
    return {unrolled_time(phase), unrolled_time(phase < 0.5 ? phase + 1 : phase - 1), u * u * (3 - 2 * u)};
  }

  [[nodiscard]] Context inner_context(const Context& context) const override {
    return context.at(seam_at(context.t).own);
  }
};

const WrapperRegistration cycle_kind{
    {"cycle", [](const Json& saved, Index dim) { return roll_up(load_part(saved.at("of"), dim)); }}};

}  // namespace

Estimator with_cycle(Estimator inner) {
  return [inner = std::move(inner)](FitTask task) -> Fit {
    task.rows = unroll(task.rows).sorted();
    if (task.request.window) *task.request.window *= cycle_share();
    const double margin = cycle_margin * (task.times.high - task.times.low);
    task.times = {task.times.low - margin, task.times.high + margin};
    const Fit unrolled = inner(task);
    return {roll_up(unrolled.process), unrolled.report};
  };
}

double cycle_share() { return 1 / (1 + 2 * cycle_margin); }

Series unroll(const Series& cycle) {
  Indices rows;
  std::vector<double> times;
  for (const double shift : {-1.0, 0.0, 1.0}) {
    for (Index i = 0; i < cycle.size(); ++i) {
      if (std::abs(cycle.t[i] + shift - 0.5) > 0.5 + cycle_margin) continue;
      rows.push_back(i);
      times.push_back(std::clamp(unrolled_time(cycle.t[i] + shift), 0.0, 1.0));
    }
  }
  Series unrolled = cycle.select(rows);
  unrolled.t = to_vector(times);
  if (!cycle.has_subjects()) unrolled.subject = rows;
  return unrolled;
}

ProcessPtr roll_up(ProcessPtr unrolled) { return std::make_shared<Cycle>(std::move(unrolled)); }

}  // namespace driftmix
