#include "core/wrappers/joined.hpp"

#include "core/base/strings.hpp"
#include "core/data/splitter.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/average.hpp"
#include "core/wrappers/marginal.hpp"
#include "core/wrappers/wrapper.hpp"

namespace driftmix {
namespace {

double log_of_gaussian(double z) { return -z * z / 2 - log_root_two_pi; }

/// A cell of one value, as scores.
struct ScoredCell {
  Interval scores;
  double log_ratio;  ///< Its own density or probability, over that of its scores under a standard Gaussian.

  ScoredCell(double lower, double upper, double own_log)
      : scores(scores_between(lower, upper)),
        log_ratio(own_log - (is_range() ? std::log(upper - lower) : log_of_gaussian(scores.low))) {}
  [[nodiscard]] bool is_range() const { return scores.low < scores.high; }
};

std::vector<ScoredCell> scored_points(const Distribution& margin, const Vector& x) {
  const Matrix levels = levels_around(margin, {Vector::Zero(x.size()), x});
  const Vector logs = margin.logpdf(x);
  std::vector<ScoredCell> cells;
  cells.reserve(x.size());
  for (Index i = 0; i < x.size(); ++i) cells.emplace_back(levels(i, 0), levels(i, 1), logs[i]);
  return cells;
}

ScoredCell scored_range(const Distribution& margin, Interval range) {
  if (range.low == range.high) return scored_points(margin, Vector::Constant(1, range.low))[0];
  return {level_at(margin, range.low), level_at(margin, range.high), log_probability(margin, {range})};
}

Vector values_at_scores(const Distribution& margin, const Vector& z) {
  return margin.quantile(z.cwiseMax(-ScoreTable::furthest).cwiseMin(ScoreTable::furthest).unaryExpr(&normal_cdf));
}

class JoinedAtTime final : public Distribution {
 public:
  JoinedAtTime(std::vector<DistributionPtr> margins, DistributionPtr scores, bool keeps_margins)
      : margins_(std::move(margins)), scores_(std::move(scores)), keeps_margins_(keeps_margins) {}
  [[nodiscard]] Index dim() const override { return count(margins_); }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    std::vector<Support> boxes(x.rows());
    Vector logs = Vector::Zero(x.rows());
    Matrix z(x.rows(), dim());
    std::vector<bool> has_range(x.rows());
    for (Index j = 0; j < dim(); ++j) {
      for (Index i = 0; const ScoredCell& cell : scored_points(*margins_[j], x.col(j))) {
        boxes[i].push_back(cell.scores);
        z(i, j) = cell.scores.low;
        has_range[i] = has_range[i] || cell.is_range();
        logs[i++] += cell.log_ratio;
      }
    }
    const Indices exact = indices_where(x.rows(), [&](Index i) { return !has_range[i]; });
    if (!exact.empty()) logs(exact) += scores_->logpdf(Matrix(z(exact, Eigen::indexing::all)));
    for (const Index i : other_rows(exact, x.rows())) logs[i] += log_probability(*scores_, boxes[i]);
    return logs;
  }

  [[nodiscard]] double log_mass(const Support& box) const override {
    Support scores;
    double sum = 0;
    for (Index j = 0; j < dim(); ++j) {
      const ScoredCell cell = scored_range(*margins_[j], box[j]);
      scores.push_back(cell.scores);
      sum += cell.log_ratio;
    }
    return sum + log_probability(*scores_, scores);
  }

  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    Matrix levels(x.rows(), dim());
    for (Index j = 0; j < dim(); ++j) levels.col(j) = margins_[j]->cdf(x.col(j));
    const Vector below = scores_->cdf(Matrix(levels.unaryExpr(&normal_quantile)));
    return (levels.rowwise().minCoeff().array() > 0).select(below, 0);
  }

  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    Matrix x = scores_->sample(n, rng);
    for (Index j = 0; j < dim(); ++j) x.col(j) = values_at_scores(*margins_[j], x.col(j));
    return x;
  }

  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    if (kept.size() == 1 && keeps_margins_) return margins_[kept[0]];
    return std::make_shared<JoinedAtTime>(entries_at(margins_, kept), marginal(scores_, kept), keeps_margins_);
  }

  /// It stays among the scores, so that no draw needs a value. A row's ranges get a draw given its other cells.
  [[nodiscard]] RankedDensities ranked_densities(const Series& rows, const Support& /*limits*/, Index draws,
                                                 Rng& rng) const override {
    const Matrix z = scores_->sample(draws, rng);
    RankedDensities found{Vector::Zero(rows.size()), scores_->logpdf(z)};
    for (Index i = 0; i < rows.size(); ++i) {
      const Support box = box_of(rows, i);
      std::vector<ScoredCell> cells;
      for (Index j = 0; j < dim(); ++j) cells.push_back(scored_range(*margins_[j], box[j]));
      found.of_rows[i] = scores_->logpdf(drawn_within(cells).transpose())[0];
    }
    return found;
  }

 private:
  [[nodiscard]] Vector invert_cdf(const Vector& p) const override {
    return values_at_scores(*margins_[0], scores_->quantile(p));
  }

  /// By Gibbs sampling among some even levels of each range. The cells themselves name the random stream.
  [[nodiscard]] Vector drawn_within(const std::vector<ScoredCell>& cells) const {
    constexpr Index levels = 24;
    constexpr int sweeps = 2;
    const Indices ranges = indices_where(dim(), [&](Index j) { return cells[j].is_range(); });
    Vector z = Vector::NullaryExpr(dim(), [&](Index j) { return normal_within(cells[j].scores, 0.5); });
    Rng rng(stable_hash(fmt::format("{:.4f}", z.sum())), "scores within ranges");
    for (Index step = 0; step < sweeps * count(ranges); ++step) {
      const Index j = ranges[step % count(ranges)];
      Matrix tried = z.transpose().replicate(levels, 1);
      for (Index k = 0; k < levels; ++k)
        tried(k, j) = normal_within(cells[j].scores, (static_cast<double>(k) + 0.5) / levels);
      z[j] = tried(rng.pick(running_sum(softmax(scores_->logpdf(tried) + tried.col(j).cwiseAbs2() / 2))), j);
    }
    return z;
  }

  std::vector<DistributionPtr> margins_;
  DistributionPtr scores_;
  bool keeps_margins_;  ///< Each score is a standard Gaussian.
};

class Joined final : public Conditional {
 public:
  Joined(std::vector<ProcessPtr> margins, ScoreProcess scores)
      : margins_(std::move(margins)), scores_(std::move(scores)) {}

  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    std::vector<DistributionPtr> margins;
    margins.reserve(margins_.size());
    for (const ProcessPtr& margin : margins_) margins.push_back(margin->given(context));
    DistributionPtr scores = scores_.copula->at(context.t);
    if (const double share = scores_.share_of_other; scores_.other)
      scores = average({scores, scores_.other->at(context.t)}, to_vector({1 - share, share}));
    return std::make_shared<JoinedAtTime>(std::move(margins), scores, !scores_.other);
  }

  [[nodiscard]] ProcessPtr narrowed(const Indices& kept) const override {
    if (kept.size() == 1 && !scores_.other) return margins_[kept[0]];
    const ProcessPtr other = scores_.other ? marginal(scores_.other, kept) : nullptr;
    return joined_margins(entries_at(margins_, kept), {scores_.copula->of_values(kept), other, scores_.share_of_other});
  }

  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    std::optional<CentileDoubt> own = margins_[value]->doubt(context, 0);
    if (own) own->free_share = std::max(own->free_share, scores_.share_of_other);
    return own;
  }

  [[nodiscard]] std::optional<Vector> location_errors(const Context& context) const override {
    return Vector::NullaryExpr(
        count(margins_), [&](Index j) { return margins_[j]->location_errors(context).value_or(Vector::Zero(1))[0]; });
  }

  /// The dependence stays as it last was.
  [[nodiscard]] bool forecasts() const override { return std::ranges::any_of(margins_, &Process::forecasts); }

  [[nodiscard]] Json save() const override {
    Json saved{{"kind", "joined"}, {"copula", scores_.copula->save()}};
    for (const ProcessPtr& margin : margins_) saved["margins"].push_back(margin->save());
    if (scores_.other) saved.update({{"other", scores_.other->save()}, {"share_of_other", scores_.share_of_other}});
    return saved;
  }

 private:
  std::vector<ProcessPtr> margins_;
  ScoreProcess scores_;
};

ProcessPtr load_joined(const Json& saved, Index dim) {
  expect(dim > 1 && count(saved.at("margins")) == dim, "'margins' has the wrong length");
  std::vector<ProcessPtr> margins;
  for (const Json& margin : saved["margins"]) margins.push_back(load_part(margin, 1));
  ScoreProcess scores{Copula::load(saved.at("copula"), dim)};
  if (saved.contains("other")) {
    scores.share_of_other = saved.at("share_of_other");
    expect(scores.share_of_other > 0 && scores.share_of_other < 1 && saved["other"].at("kind") == "fit",
           "the dependence is out of range");
    scores.other = load_part(saved["other"], dim);
  }
  return joined_margins(std::move(margins), std::move(scores));
}

const WrapperRegistration joined_kind{{"joined", load_joined}};

}  // namespace

ProcessPtr joined_margins(std::vector<ProcessPtr> margins, ScoreProcess scores) {
  return std::make_shared<Joined>(std::move(margins), std::move(scores));
}

Interval scores_between(double lower, double upper) {
  constexpr double least_step = 1e-9;
  constexpr double trace = 1e-12;  // What an inferred bound leaves beyond itself is less.
  if (upper - lower > least_step)
    return {lower > trace ? normal_quantile(lower) : -HUGE_VAL, upper < 1 - trace ? normal_quantile(upper) : HUGE_VAL};
  const double z = std::clamp(normal_quantile((lower + upper) / 2), -ScoreTable::furthest, ScoreTable::furthest);
  return {z, z};
}

}  // namespace driftmix
