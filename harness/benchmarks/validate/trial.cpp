#include "casestudy/trial/study_tables.hpp"
#include "casestudy/trial/synthetic.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/math/statistics.hpp"
#include "harness/benchmarks/validate/validate.hpp"

namespace driftmix::validate {
namespace {

CohortOptions published_components() {
  const auto variance = [](double value) { return Matrix(Matrix::Constant(1, 1, value)); };
  return {.given =
              Components{Matrix{{97.81, 167.84, 259.37}}, {variance(537.72), variance(501.04), variance(1737.04)}}};
}

/// Each subject's changes from baseline, in the weights and in log mean glucose, by arm.
struct Changes {
  std::array<std::vector<Matrix>, 2> weights;
  std::array<std::vector<Matrix>, 2> log_means;
};

Changes changes_in(const cgm::SyntheticTrial& design) {
  const cgm::Trial cohort = design.trial();
  const auto analysis = cgm::Analysis::run(cohort.subjects, 1, {.end_day = 7 * static_cast<double>(design.weeks)},
                                           published_components());
  Matrix values(4, count(analysis.windows));
  for (Index i = 0; i < values.cols(); ++i)
    values.col(i) << analysis.model.weights().col(i), std::log(cgm::standard_metrics(analysis.windows[i].readings)[1]);
  const std::vector<Matrix> all = cgm::changes_from(analysis.by_subject(values, design.subjects), 0);
  Changes changes;
  for (Index s = 0; s < design.subjects; ++s) {
    changes.weights[s % 2].emplace_back(all[s].topRows(3));
    changes.log_means[s % 2].emplace_back(all[s].bottomRows(1));
  }
  return changes;
}

/// Trials of 30 and 50 subjects are drawn from one large cohort, since fitting the windows is the slow part.
void add_arm_test(CsvWriter& table, double ratio, bool sparse, Index replicates) {
  const Changes pool = changes_in({.subjects = 8 * replicates, .weeks = 8, .ratio = ratio, .sparse_controls = sparse});
  std::vector<double> rejected(replicates);
  std::vector<double> covered(replicates);
  parallel_for(replicates, [&](Index r) {
    const auto run = [&](const std::array<std::vector<Matrix>, 2>& arms) {
      Rng rng(r, "trial");
      std::array<std::vector<Matrix>, 2> drawn;
      for (Index s = 0; s < 80; ++s) drawn[s < 30 ? 0 : 1].push_back(arms[s < 30 ? 0 : 1][rng.below(count(arms[1]))]);
      return compare_arms(drawn[0], drawn[1], {.permutations = 199, .bootstraps = 200, .seed = rng.bits()});
    };
    rejected[r] = run(pool.weights).p <= 0.05 ? 1 : 0;
    const ArmComparison effect = run(pool.log_means);
    covered[r] = effect.lower[0] <= std::log(ratio) && std::log(ratio) <= effect.upper[0] ? 1 : 0;
  });
  const std::string setting = fmt::format("glucose ratio {}, {} controls", ratio, sparse ? "sparse" : "dense");
  table.row("arm test rejects at 5%", setting, replicates, estimate_mean(rejected).mean, estimate_mean(rejected).error);
  table.row("95% interval covers the effect", setting, replicates, estimate_mean(covered).mean,
            estimate_mean(covered).error);
}

/// A steady subject's weeks are alike, so the weights of a year of them stand for the truth.
void add_bands(CsvWriter& table, Index replicates) {
  std::vector<double> covered(replicates);
  parallel_for(replicates, [&](Index r) {
    const std::vector<cgm::Subject> subjects{cgm::SyntheticTrial{.weeks = 52, .ratio = 1, .steady = true}.subject(r)};
    const auto analysis = cgm::Analysis::run(subjects, 1, {.end_day = 7}, published_components());
    const Matrix basis = analysis.glucose_densities(to_vector({70, 100, 140, 180, 250}));
    const Vector truth = basis * analysis.model.weights_for(0, cgm::tally(subjects[0].readings, 1));
    const auto [resampled, days] = analysis.resample_days(0, r);
    const Matrix limits = student_limits(basis * analysis.model.weights().col(0), basis * resampled, days, 0.95);
    covered[r] =
        (limits.col(0).array() <= truth.array() && truth.array() <= limits.col(1).array()).cast<double>().mean();
  });
  table.row("95% density band covers", "7 days, at 70, 100, 140, 180 and 250 mg/dL", replicates,
            estimate_mean(covered).mean, estimate_mean(covered).error);
}

}  // namespace

std::string trial(Index replicates) {
  CsvWriter table("check", "setting", "replicates", "share", "share_se");
  add_arm_test(table, 1, false, replicates);
  add_arm_test(table, 1, true, replicates);
  add_arm_test(table, 0.92, true, replicates);
  add_bands(table, replicates);
  return table.text();
}

}  // namespace driftmix::validate
