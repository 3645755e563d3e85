#include "core/model/wrappers/placed.hpp"

#include <algorithm>

#include "core/model/method.hpp"
#include "core/model/wrappers/average.hpp"
#include "core/model/wrappers/cycle.hpp"
#include "core/model/wrappers/piles.hpp"
#include "core/model/wrappers/warp.hpp"

namespace driftmix {
namespace {

class Rescaled final : public Distribution {
 public:
  Rescaled(DistributionPtr standard, Scaling scaling) : standard_(std::move(standard)), scaling_(std::move(scaling)) {}
  [[nodiscard]] Index dim() const override { return standard_->dim(); }
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    return standard_->logpdf(scaling_.standardise(x)).array() - scaling_.spread.array().log().sum();
  }
  [[nodiscard]] Vector cdf(const MatrixView& x) const override { return standard_->cdf(scaling_.standardise(x)); }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return scaling_.restore(standard_->sample(n, rng)); }

 private:
  DistributionPtr standard_;
  Scaling scaling_;
};

class Placed final : public Process {
 public:
  Placed(std::string method, Scaling scaling, ProcessPtr standard)
      : method_(std::move(method)), scaling_(std::move(scaling)), standard_(std::move(standard)) {}
  [[nodiscard]] DistributionPtr at(double t) const override {
    return restore(standard_->at(scaling_.time(t)), scaling_);
  }
  [[nodiscard]] bool has_components() const override { return standard_->has_components(); }
  [[nodiscard]] std::vector<GaussianGroup> components(double t) const override {
    return restore(standard_->components(scaling_.time(t)), scaling_);
  }
  [[nodiscard]] Json save() const override {
    return {{"kind", "fit"},
            {"method", method_},
            {"range", {scaling_.start, scaling_.end}},
            {"centre", save_vector(scaling_.centre)},
            {"spread", save_vector(scaling_.spread)},
            {"parameters", standard_->save()}};
  }

 private:
  std::string method_;
  Scaling scaling_;
  ProcessPtr standard_;
};

ProcessPtr load_placed(const Json& saved, Index dim) {
  const Method& method = find_method(saved.at("method"));
  expect(method.fit && method.load && dim <= method.max_dim, "a part's method cannot have fitted it");
  const Scaling scaling = load_scaling(saved, saved, dim);
  ProcessPtr placed = place(method.name, scaling, method.load(saved.at("parameters"), dim));
  for (const double t : {scaling.start, scaling.end})
    expect(placed->at(t)->logpdf(scaling.centre.transpose()).allFinite(), "its parameters give no finite density");
  return placed;
}

ProcessPtr load_part(const Json& saved, Index dim) {
  const std::string kind = saved.at("kind");
  if (kind == "fit") return load_placed(saved, dim);
  if (kind == "warped") return load_unwarped(saved, dim, load_part(saved.at("of"), dim));
  if (kind == "piles") return load_piles(saved, dim, load_part);
  expect(kind == "average", "a part is of an unknown kind");
  std::vector<ProcessPtr> members;
  for (const Json& member : saved.at("members")) members.push_back(load_part(member, dim));
  const Vector times = load_times(saved, "times");
  const Matrix weights = load_matrix(saved, "weights", count(members), times.size());
  for (Index i = 0; i < times.size(); ++i) expect_simplex(weights.col(i));
  return average(std::move(members), times, weights);
}

}  // namespace

DistributionPtr restore(DistributionPtr standard, const Scaling& scaling) {
  if (scaling.centre.isZero(0) && scaling.spread.isOnes(0)) return standard;
  if (const GaussianMixture* mixture = as_mixture(*standard)) return make_mixture(restore(mixture->groups(), scaling));
  return std::make_shared<Rescaled>(std::move(standard), scaling);
}

std::vector<GaussianGroup> restore(std::vector<GaussianGroup> standard, const Scaling& scaling) {
  for (GaussianGroup& group : standard) {
    group.means = scaling.restore(group.means);
    group.covariance = scaling.spread.asDiagonal() * group.covariance * scaling.spread.asDiagonal();
  }
  return standard;
}

ProcessPtr place(std::string method, Scaling scaling, ProcessPtr standard) {
  return std::make_shared<Placed>(std::move(method), std::move(scaling), std::move(standard));
}

// A cycle is only ever outermost. Nested ones would double the work at each level.
ProcessPtr load_wrapped(const Json& saved, Index dim) {
  return saved.at("kind") == "cycle" ? roll_up(load_part(saved.at("of"), dim)) : load_part(saved, dim);
}

Scaling load_scaling(const Json& time, const Json& values, Index dim) {
  const Vector range = load_vector(time, "range", 2);
  Scaling scaling{range[0], range[1], load_vector(values, "centre", dim), load_vector(values, "spread", dim)};
  expect(range[0] <= range[1] && std::isfinite(range[1] - range[0]), "the time range is reversed or too wide");
  expect(scaling.spread.minCoeff() > 1e-140 && scaling.spread.maxCoeff() < 1e140, "'spread' is out of range");
  return scaling;
}

}  // namespace driftmix
