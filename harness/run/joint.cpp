#include "harness/run/joint.hpp"

#include "core/data/dependence.hpp"
#include "core/wrappers/standardised.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

std::vector<std::vector<GaussianGroup>> margins_of(const GaussianMixture& paths, Index times) {
  const Index d = paths.dim() / times;
  std::vector<std::vector<GaussianGroup>> margins(times);
  for (Index i = 0; i < times; ++i) {
    for (const GaussianGroup& own : paths.groups())
      margins[i].push_back({own.weights, own.means.middleCols(i * d, d), own.covariance.block(i * d, i * d, d, d)});
  }
  return margins;
}

class JointFit final : public Process {
 public:
  JointFit(const Vector& times, DistributionPtr paths)
      : paths_(std::move(paths)), margins_(times, margins_of(*as_mixture(*paths_), times.size())) {}

  [[nodiscard]] DistributionPtr at(double t) const override { return margins_.at(t); }
  [[nodiscard]] Json save() const override { throw InputError("a joint fit cannot be saved"); }
  [[nodiscard]] const Distribution& paths() const { return *paths_; }

 private:
  DistributionPtr paths_;
  InterpolatedMixtures margins_;
};

/// A row for each subject.
Series whole_paths(const Snapshots& data) {
  const Series& rows = data.rows;
  const std::vector<Indices> subjects = rows_by_subject(rows);
  if (data.size() * rows.dim() > longest_path) throw InputError("a path may have at most {} values", longest_path);
  Series paths(Vector::Zero(count(subjects)), Matrix(count(subjects), data.size() * rows.dim()));
  for (Index s = 0; s < count(subjects); ++s) {
    const Indices& own = subjects[s];
    for (Index i = 0; i < data.size(); ++i) {
      if (count(own) != data.size() || own[i] < data.bounds[i] || own[i] >= data.bounds[i + 1])
        throw InputError("'joint' needs subjects who each have one row at every time, as in the scenario 'paths'");
      paths.x.row(s).segment(i * rows.dim(), rows.dim()) = rows.x.row(own[i]);
    }
    paths.w[s] = rows.w(own).mean();
  }
  return paths;
}

Fit fit_jointly(const Problem& problem, const Options& options) {
  const Fit fitted = find_method("mmdfit").fit(pose(whole_paths(problem.all).sorted(), {}, problem.seed), options);
  return {std::make_shared<JointFit>(problem.all.times, fitted.process->at(0)), fitted.report};
}

}  // namespace

Method joint_method() {
  const Method& per_time = find_method("mmdfit");
  return {.name = joint_name,
          .summary = "Step 1 of the paper on whole paths.",
          .options = per_time.options,
          .fit = fit_jointly,
          .source = per_time.source};
}

Vector path_log_densities(const Model& model, const Matrix& paths, Index times) {
  const Index d = model.dim();
  if (const auto* joint = dynamic_cast<const JointFit*>(&model.process())) {
    const Scaling& scaling = model.scaling();
    const Scaling whole{0, 1, scaling.centre.replicate(times, 1), scaling.spread.replicate(times, 1)};
    return joint->paths().logpdf(whole.standardise(paths)).array() - whole.spread.array().log().sum();
  }
  Vector total = Vector::Zero(paths.rows());
  for (Index i = 0; i < times; ++i) total += model.at(observed_time(i, times))->logpdf(paths.middleCols(i * d, d));
  return total;
}

}  // namespace driftmix
