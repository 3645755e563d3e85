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

/// The univariate analysis of an invented trial, up to a day.
struct Analysed {
  cgm::Schedule schedule;
  cgm::Summaries summaries;
  cgm::Analysis analysis;

  Analysed(cgm::Trial trial, Index weeks)
      : schedule{.end_day = 7 * static_cast<double>(weeks)},
        summaries(cgm::StoredTrial::of(std::move(trial)), {{schedule, schedule, schedule}}, {}),
        analysis(cgm::Analysis::run(summaries, cgm::univariate, schedule, published_components(),
                                    indices_where(count(summaries.subjects), [](Index s) { return s % 2 == 1; }))) {}
};

/// Each subject's changes from baseline, in the weights and in log mean glucose, by arm.
struct Changes {
  std::array<std::vector<Matrix>, 2> weights;
  std::array<std::vector<Matrix>, 2> log_means;
};

Changes changes_in(const cgm::SyntheticTrial& design) {
  const Analysed cohort(design.trial(), design.weeks);
  const cgm::Analysis& analysis = cohort.analysis;
  const auto changes_of = [&](const auto& values) { return cgm::changes_from(analysis.by_window(values), 0); };
  const std::vector<Matrix> weights = changes_of([&](Index s) { return analysis.courses[s].weights; });
  const std::vector<Matrix> means =
      changes_of([&](Index s) { return Matrix(analysis.metrics(s, {"mean"}).array().log()); });
  Changes changes;
  for (Index s = 0; s < design.subjects; ++s) {
    changes.weights[s % 2].push_back(weights[s]);
    changes.log_means[s % 2].push_back(means[s]);
  }
  return changes;
}

void add_share(CsvWriter& table, const std::string& check, const std::string& setting,
               const std::vector<double>& flags) {
  table.row(check, setting, flags.size(), estimate_mean(flags).mean, estimate_mean(flags).error);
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
  add_share(table, "arm test rejects at 5%", setting, rejected);
  add_share(table, "95% interval covers the effect", setting, covered);
}

/// A steady subject's weeks are alike, so the weights of a year of them stand for the truth.
void add_bands(CsvWriter& table, Index replicates) {
  std::vector<double> covered(replicates);
  parallel_for(replicates, [&](Index r) {
    const cgm::Subject subject = cgm::SyntheticTrial{.weeks = 52, .ratio = 1, .steady = true}.subject(r);
    const Analysed one({{subject}}, 1);
    const cgm::Analysis& analysis = one.analysis;
    const cgm::WindowRows week = one.summaries.rows(0, cgm::univariate)[0];
    const Matrix basis = analysis.glucose_densities(to_vector({70, 100, 140, 180, 250}));
    const Vector truth =
        basis * analysis.model.reweighed(week.whole, {cgm::tally(subject.readings, 1)}, Matrix::Ones(1, 1));
    const Matrix limits = student_limits(basis * analysis.courses[0].weights.col(0),
                                         basis * analysis.resample_days(week, Rng(r, "days")), count(week.days), 0.95);
    covered[r] =
        (limits.col(0).array() <= truth.array() && truth.array() <= limits.col(1).array()).cast<double>().mean();
  });
  add_share(table, "95% density band covers", "7 days, at 70, 100, 140, 180 and 250 mg/dL", covered);
}

/// A subject's true change and weights are those of its mean week in two further years, before and under treatment.
void add_responders(CsvWriter& table, const cgm::SyntheticTrial& design) {
  constexpr Index long_weeks = 104;
  const Analysed cohort(design.trial(), design.weeks);
  const cgm::Analysis& analysis = cohort.analysis;
  std::vector<double> changes(design.subjects, NAN);
  std::vector<double> weights = changes;
  parallel_for(design.subjects, [&](Index s) {
    const cgm::Analysis::Course& course = analysis.courses[s];
    if (course.numbers.size() < 2 || course.numbers[0] != 0) return;
    const auto mean_week = [&](double ratio) -> Vector {
      const cgm::SyntheticTrial longer{.weeks = long_weeks, .ratio = ratio, .steady = true};
      cgm::Ledger dropped;
      Vector sum = Vector::Zero(course.weights.rows());
      const cgm::Subject subject = longer.subject(s + 1);
      const auto weeks = cgm::cut_windows(subject, {.end_day = 7 * long_weeks}, dropped);
      for (const auto& week : std::span(weeks).subspan(1))
        sum += analysis.model.weights_of(cgm::tally(week.readings, 1));
      return sum / long_weeks;
    };
    const Vector after = mean_week(design.ratio);
    const Vector truth = after - mean_week(1);
    changes[s] = weights[s] = 0;
    for (Index j = 0; j < truth.size(); ++j) {
      const Coefficient change = course.noise[j].change(course.weights.row(j));
      const Eigen::ArrayXd misses = (course.curve_at_windows().row(j).array() - after[j]).abs().transpose();
      changes[s] += std::abs(change.estimate - truth[j]) <= change.margin() ? 1.0 / 3 : 0;
      weights[s] += (misses <= course.noise[j].margins().array()).tail(misses.size() - 1).cast<double>().mean() / 3;
    }
  });
  for (std::vector<double>* shares : {&changes, &weights})
    std::erase_if(*shares, [](double share) { return std::isnan(share); });
  const std::string setting =
      fmt::format("{} week(s), {} controls{}", design.weeks, design.sparse_controls ? "sparse" : "dense",
                  design.steady ? "" : ", with drift and gaps");
  add_share(table, "95% interval covers a subject's change", setting, changes);
  add_share(table, "95% band covers a subject's weights", setting, weights);
}

/// Treatment turns the clock by `hours`, which moves the peaks and leaves the distribution of glucose as it was.
void add_daily_test(CsvWriter& table, std::int64_t hours, Index replicates) {
  std::array<std::vector<double>, 2> rejected{std::vector<double>(replicates), std::vector<double>(replicates)};
  parallel_for(replicates, [&](Index r) {
    const cgm::SyntheticTrial design{.subjects = 30, .weeks = 4, .ratio = 1, .seed = static_cast<std::uint64_t>(r)};
    cgm::Trial trial = design.trial();
    for (cgm::Subject& subject : trial.subjects) {
      for (cgm::Reading& reading : subject.readings)
        reading.time += subject.arm == "treatment" && reading.time >= subject.start ? 3600 * hours : 0;
    }
    const Analysed cohort(std::move(trial), design.weeks);
    const cgm::Analysis days = cgm::Analysis::run(cohort.summaries, cgm::daily, cohort.schedule, {});
    for (const Index a : {0, 1}) {
      const cgm::Analysis& analysis = a == 0 ? days : cohort.analysis;
      const auto all = cgm::changes_from(analysis.by_window([&](Index s) { return analysis.courses[s].weights; }), 0);
      std::array<std::vector<Matrix>, 2> arms;
      for (Index s = 0; s < count(all); ++s) arms[s % 2].push_back(all[s]);
      rejected[a][r] = compare_arms(arms[0], arms[1], {.permutations = 199, .bootstraps = 2}).p <= 0.05 ? 1 : 0;
    }
  });
  const std::string setting = fmt::format("peaks {} hours later, 15 subjects an arm, 4 weeks", hours);
  add_share(table, "daily arm test rejects at 5%", setting, rejected[0]);
  add_share(table, "univariate arm test rejects at 5%", setting, rejected[1]);
}

}  // namespace

std::string trial(Index replicates) {
  CsvWriter table("check", "setting", "replicates", "share", "share_se");
  add_arm_test(table, 1, false, replicates);
  add_arm_test(table, 1, true, replicates);
  add_arm_test(table, 0.92, true, replicates);
  add_bands(table, replicates);
  for (const bool steady : {true, false}) {
    for (const Index weeks : {1, 26})
      add_responders(
          table,
          {.subjects = replicates, .weeks = weeks, .ratio = 0.85, .sparse_controls = weeks > 2, .steady = steady});
  }
  for (const std::int64_t hours : {0, 2, 4}) add_daily_test(table, hours, replicates);
  return table.text();
}

}  // namespace driftmix::validate
