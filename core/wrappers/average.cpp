#include "core/wrappers/average.hpp"

#include <algorithm>

#include "core/distributions/cell_probability.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/wrapper.hpp"

namespace driftmix {
namespace {

class AverageAtTime final : public Distribution {
 public:
  AverageAtTime(std::vector<DistributionPtr> parts, Vector weights)
      : parts_(std::move(parts)), weights_(std::move(weights)) {}
  [[nodiscard]] Index dim() const override { return parts_[0]->dim(); }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    Matrix logs(x.rows(), count(parts_));
    for (Index k = 0; k < count(parts_); ++k) logs.col(k) = parts_[k]->logpdf(x).array() + std::log(weights_[k]);
    return log_sum_of_rows(logs);
  }

  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    Vector sum = Vector::Zero(x.rows());
    for (Index k = 0; k < count(parts_); ++k) sum += weights_[k] * parts_[k]->cdf(x);
    return sum.cwiseMin(1);
  }

  [[nodiscard]] double log_mass(const Support& box) const override {
    const auto of_part = [&](Index k) { return log_probability(*parts_[k], box) + std::log(weights_[k]); };
    return log_sum(Vector::NullaryExpr(count(parts_), of_part));
  }

  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    std::vector<DistributionPtr> own = parts_;
    for (DistributionPtr& part : own) part = marginal(part, kept);
    return average(own, weights_);
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    const std::vector<Indices> rows = pick_parts(weights_, n, rng);
    Matrix draws(n, dim());
    for (Index k = 0; k < count(parts_); ++k) {
      if (!rows[k].empty()) draws(rows[k], Eigen::indexing::all) = parts_[k]->sample(count(rows[k]), rng);
    }
    return draws;
  }

 private:
  /// Where the other parts are only a trace, the first answers alone, and so keeps its bounds and point masses exact.
  [[nodiscard]] Vector invert_cdf(const Vector& probabilities) const override {
    constexpr double trace = 1e-12;
    return weights_[0] > 1 - trace ? parts_[0]->quantile(probabilities) : Distribution::invert_cdf(probabilities);
  }

  std::vector<DistributionPtr> parts_;
  Vector weights_;
};

class Average final : public Wrapper {
 public:
  Average(std::vector<ProcessPtr> members, Vector times, Matrix weights, Vector later)
      : Wrapper(members.at(0)),
        members_(std::move(members)),
        times_(std::move(times)),
        weights_(std::move(weights)),
        later_(std::move(later)) {}

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    const Vector weights = weights_in(context);
    std::vector<DistributionPtr> parts;
    std::vector<double> shares;
    parts.reserve(members_.size());
    shares.reserve(members_.size());
    for (Index k = 0; k < weights.size(); ++k) {
      if (weights[k] <= 0) continue;
      parts.push_back(members_[k]->given(context));
      shares.push_back(weights[k]);
    }
    return average(parts, to_vector(shares));
  }

  /// That of the first member. The others' shapes count as free.
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    std::optional<CentileDoubt> first = Wrapper::doubt(context, value);
    if (first) first->free_share = 1 - (1 - first->free_share) * interpolate(times_, weights_, context.t)[0];
    return first;
  }

  /// The first member's are only a part of the average.
  [[nodiscard]] bool has_components() const override { return false; }

  [[nodiscard]] bool forecasts() const override {
    return std::ranges::any_of(members_, [](const ProcessPtr& member) { return member->forecasts(); });
  }

  /// That of the first member that has one.
  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    for (const ProcessPtr& member : members_) {
      if (std::optional<Matrix> own = member->velocity(context, x)) return own;
    }
    return std::nullopt;
  }

  [[nodiscard]] Json save() const override {
    Json members = Json::array();
    for (const ProcessPtr& member : members_) members.push_back(member->save());
    Json saved{
        {"kind", "average"}, {"times", save_vector(times_)}, {"weights", save_matrix(weights_)}, {"members", members}};
    if (later_.size() > 0) saved["later"] = save_vector(later_);
    return saved;
  }

 private:
  [[nodiscard]] Vector weights_in(const Context& context) const {
    const Vector weights = interpolate(times_, weights_, context.t);
    if (later_.size() == 0 || context.ahead <= 0) return weights;
    const Index last = times_.size() - 1;
    const double share = last == 0 ? 1 : std::min(context.ahead / (times_[last] - times_[last - 1]), 1.0);
    return (1 - share) * weights + share * later_;
  }

  std::vector<ProcessPtr> members_;
  Vector times_;
  Matrix weights_;
  Vector later_;
};

ProcessPtr load_average(const Json& saved, Index dim) {
  std::vector<ProcessPtr> members;
  for (const Json& member : saved.at("members")) members.push_back(load_part(member, dim));
  const Vector times = load_times(saved, "times");
  const Matrix weights = load_matrix(saved, "weights", count(members), times.size());
  for (Index i = 0; i < times.size(); ++i) expect_simplex(weights.col(i));
  const Vector later = saved.contains("later") ? load_vector(saved, "later", count(members)) : Vector();
  if (later.size() > 0) expect_simplex(later);
  return average(std::move(members), times, weights, later);
}

const WrapperRegistration average_kind{{"average", load_average}};

}  // namespace

DistributionPtr average(const std::vector<DistributionPtr>& parts, const Vector& weights) {
  if (parts.size() == 1) return parts[0];
  const auto is_mixture = [](const DistributionPtr& part) { return as_mixture(*part) != nullptr; };
  if (!std::ranges::all_of(parts, is_mixture)) return std::make_shared<AverageAtTime>(parts, weights);
  std::vector<GaussianGroup> groups;
  for (Index k = 0; k < count(parts); ++k) {
    for (const GaussianGroup& group : as_mixture(*parts[k])->groups())
      groups.push_back({weights[k] * group.weights, group.means, group.covariance});
  }
  return make_mixture(std::move(groups));
}

ProcessPtr average(std::vector<ProcessPtr> members, Vector times, Matrix weights, Vector later) {
  return std::make_shared<Average>(std::move(members), std::move(times), std::move(weights), std::move(later));
}

std::vector<Indices> pick_parts(const Vector& weights, Index n, Rng& rng) {
  const Vector odds = running_sum(weights);
  std::vector<Indices> rows(weights.size());
  for (Index i = 0; i < n; ++i) rows[rng.pick(odds)].push_back(i);
  return rows;
}

}  // namespace driftmix
