#include "casestudy/read/export_file.hpp"
#include "casestudy/statistics/arms.hpp"
#include "casestudy/trial/windows.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

std::vector<Matrix> random_arm(Rng& rng, Index subjects, double shift, double missing) {
  std::vector<Matrix> arm;
  for (Index s = 0; s < subjects; ++s) {
    Matrix& curve = arm.emplace_back(rng.normal_matrix(1, 5).array() + rng.normal() + shift);
    for (Index window = 0; window < 5; ++window) curve(0, window) = rng.uniform() < missing ? NAN : curve(0, window);
  }
  return arm;
}

}  // namespace

TEST_CASE("the cohort model recovers components and weight curves from data that is not glucose") {
  const Components truth{Matrix{{-0.002, 0.003}}, {Matrix::Constant(1, 1, 1e-6), Matrix::Constant(1, 1, 1e-6)}};
  Rng rng(1);
  std::vector<CohortWindow> windows;
  for (Index subject = 0; subject < 3; ++subject) {
    for (const double t : {0.0, 0.2, 0.4, 0.6, 0.8}) {
      const double first = subject == 0 ? 0.1 + t : 0.5;
      windows.push_back(
          {subject,
           t,
           {GaussianMixture(truth.weighted(to_vector({first, 1 - first}))).sample(300, rng), Vector::Ones(300)}});
    }
  }
  const CohortModel model(windows, {.components = 2});
  CHECK(gap(model.components().means, truth.means) <= 1e-4);
  CHECK(std::abs(model.curve(0, 0.5).value()[0] - 0.6) <= 0.07);
  CHECK_FALSE(model.curve(0, 0.9).has_value());
}

TEST_CASE("the arm test holds its level with unequal observation, and finds a shift") {
  const ArmOptions options{.permutations = 39, .bootstraps = 40};
  int rejected = 0;
  int covered = 0;
  for (int trial = 0; trial < 200; ++trial) {
    Rng rng(trial);
    const std::vector<Matrix> dense = random_arm(rng, 15, 0, 0.05);
    const ArmComparison result = compare_arms(dense, random_arm(rng, 25, 0, 0.6), options);
    rejected += result.p <= 0.05 ? 1 : 0;
    covered += result.lower[0] <= 0 && result.upper[0] >= 0 ? 1 : 0;
  }
  CHECK(rejected <= 18);
  CHECK(covered >= 182);
  Rng rng(1);
  std::vector<Matrix> reference = random_arm(rng, 40, 0, 0);
  for (Matrix& subject : reference) subject(0, 2) = NAN;
  const ArmComparison shifted = compare_arms(random_arm(rng, 40, 2, 0), reference, options);
  CHECK(shifted.windows == Indices{0, 1, 3, 4});
  CHECK(shifted.p == 1. / 40);
  CHECK(std::abs(shifted.difference[0] - 2) <= 0.6);
}

TEST_CASE("windows follow the protocol, and account for every reading") {
  cgm::Subject subject{"a", {}, "", 0};
  for (const std::int64_t day : {-4, -3, -2, 0, 1, 7, 8, 9, 14}) {
    for (std::int64_t step = 0; step < 96; ++step)
      subject.readings.push_back({day * cgm::day_seconds + 900 * step, 100});
  }
  const std::vector<cgm::Subject> subjects{subject};
  cgm::Ledger dropped;
  const std::vector<cgm::Window> windows = cgm::cut_windows(subjects, {.end_day = 14}, dropped);
  REQUIRE(windows.size() == 2);
  CHECK(windows[0].number == 0);
  CHECK(windows[1].number == 2);
  CHECK(dropped ==
        cgm::Ledger{{"after the end of follow-up", 96}, {"in a window with too few hours of readings", 192}});
}

TEST_CASE("rates are per five minutes, and never cross a gap") {
  const std::vector<cgm::Reading> readings{{0, 100}, {900, 112}, {1800, 124}, {9000, 200}, {9900, 188}};
  const Sample sample = cgm::tally(readings, 2);
  CHECK(gap(sample.x, Matrix{{112, 4}, {124, 4}, {188, -4}}) == 0);
}

TEST_CASE("close relatives of the known CGM layouts read rightly") {
  // NOLINTBEGIN(bugprone-suspicious-missing-comma): long samples are split on purpose.
  const std::vector<std::string> relatives{
      "Index,Marca temporal (AAAA-MM-DDThh:mm:ss),Tipo de evento,Nivel de glucosa "
      "(mg/dl)\n1,2025-01-19T10:00:00,Niveles estimados de glucosa,Nivel alto\n",
      "ID\tTime\tRecord Type\tHistoric Glucose (mg/dL)\tScan Glucose (mg/dL)\n7\t2025/01/19 "
      "10:00\t0\t400\t\n8\t2025/01/19 10:01\t1\t\t90\n",
      "PtID|DataDtTm|DataDtTm_adjusted|CGMValue|HighLowIndicator\n3|1/18/2025 9:00:00 AM|1/19/2025 10:00:00 AM|0|1\n",
      "INDEX;DATE;TIME;SENSOR GLUCOSE (MG/DL)\n-------;pump\nIndex;Date;Time;Sensor Glucose "
      "(mg/dL)\n1,0;2025/01/19;10:00:00;400,00\n",
      "id,time,gl\n1,45676.4166666667,400\n",
      R"([{"type": " SGV", "sgv": "400", "dateString": "2025-01-19T10:00:00+0100"}])"};
  // NOLINTEND(bugprone-suspicious-missing-comma)
  for (const std::string& text : relatives) {
    CAPTURE(text);
    Notes notes;
    const auto content = cgm::parse_export(text, "file", {}, notes);
    REQUIRE(content.has_value());
    REQUIRE(content->readings.size() == 1);
    CHECK(content->readings.begin()->second == std::vector<cgm::Reading>{{1737280800, 400}});
  }
}

}  // namespace driftmix
