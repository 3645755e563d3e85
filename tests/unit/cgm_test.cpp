#include <numbers>

#include "casestudy/forecast/next_window.hpp"
#include "casestudy/read/export_file.hpp"
#include "casestudy/trial/day_curves.hpp"
#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/variability.hpp"
#include "casestudy/trial/windows.hpp"
#include "core/io/packing.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

std::vector<cgm::Reading> trace_of(const std::vector<std::pair<double, Index>>& runs) {
  std::vector<cgm::Reading> readings;
  std::int64_t time = 0;
  for (const auto& [glucose, steps] : runs) {
    for (Index i = 0; i < steps; ++i, time += 300) {
      if (glucose > 0) readings.push_back({time, glucose});
    }
  }
  return readings;
}

}  // namespace

TEST_CASE("windows follow the protocol, and account for every reading") {
  cgm::Subject subject{"a", {}, "", 0};
  for (const std::int64_t day : {-4, -3, -2, 0, 1, 7, 8, 9, 14}) {
    for (std::int64_t step = 0; step < 96; ++step)
      subject.readings.push_back({day * cgm::day_seconds + 900 * step, 100});
  }
  cgm::Ledger dropped;
  const std::vector<cgm::WindowReadings> windows = cgm::cut_windows(subject, {.end_day = 14}, dropped);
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

TEST_CASE("a wave has its coefficients, twice its amplitude for MAGE, and no daily difference") {
  std::vector<cgm::Reading> readings;
  for (std::int64_t time = 150; time < 4 * cgm::day_seconds; time += 300) {
    if (time < 3 * cgm::day_seconds + 18 * 3600)
      readings.push_back(
          {time, 150 + 40 * std::sin(4 * std::numbers::pi * static_cast<double>(time) / cgm::day_seconds)});
  }
  Index used = 0;
  const Sample days = cgm::day_curves(readings, used);
  CHECK(used == 3 * 288);
  CHECK(gap(days.mean(), to_vector({150, 0, 0, 0, 40, 0, 0})) < 0.2);
  const Vector swings = cgm::variability(readings);
  CHECK(std::abs(swings[0] - (7 * 80 + 40) / 8.0) < 0.3);  // The first rise and the last fall are halves.
  CHECK(swings[1] < 1e-9);
}

TEST_CASE("a subject's conformal factor is a rank among the others' errors alone") {
  std::vector<std::vector<cgm::WindowForecast>> subjects(3);
  for (int error = 1; error <= 12; ++error) subjects[error <= 9 ? 0 : 1].push_back({error, 0, {2.0 * error, 2}, {}});
  const Vector factors = cgm::conformal_factors(subjects, &cgm::WindowForecast::distance, 0.9);
  CHECK(std::isnan(factors[0]));
  CHECK(factors[1] == 9);
  CHECK(factors[2] == 12);
}

TEST_CASE("packing loses nothing") {
  using Values =
      std::tuple<std::vector<cgm::Reading>, std::map<std::string, std::optional<Index>>, std::set<std::string>>;
  const Values values{{{-5, 154.8}, {1700000000, 40}, {std::numeric_limits<std::int64_t>::min(), 1e300}, {0, -3}},
                      {{"a", 4}, {"", std::nullopt}},
                      {std::string(300, '\0')}};
  const std::string bytes = from_hex(to_hex(pack(values)));
  CHECK(unpack<Values>(bytes) == values);
  CHECK_THROWS(unpack<Values>(bytes.substr(0, bytes.size() - 1)));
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
    const auto content = cgm::parse_export({"file", text, {}, false}, {}, notes);
    REQUIRE(content.has_value());
    REQUIRE(content->readings.size() == 1);
    CHECK(content->readings.begin()->second == std::vector<cgm::Reading>{{1737280800, 400}});
  }
}

TEST_CASE("an episode needs 15 minutes to start and to end, and a long gap ends it") {
  const auto found = [](const std::vector<std::pair<double, Index>>& runs, Index rule = 0) {
    const cgm::EpisodeCount count =
        cgm::RegularTrace(trace_of(runs), cgm::RangeLimits::mg_dl).episodes(cgm::episode_rules[rule]);
    return std::pair(count.episodes, count.minutes);
  };
  using Found = std::pair<Index, double>;
  CHECK(found({{100, 5}, {69, 2}, {70, 5}}) == Found(0, 0));
  CHECK(found({{100, 5}, {60, 3}, {100, 2}, {60, 1}, {100, 3}, {60, 3}}) == Found(2, 45));
  CHECK(found({{100, 9}, {60, 3}, {0, 8}, {60, 3}}) == Found(1, 70));
  CHECK(found({{100, 9}, {60, 3}, {0, 9}, {60, 3}}) == Found(2, 30));
  CHECK(found({{60, 24}, {100, 3}}, 2) == Found(0, 0));
  CHECK(found({{60, 25}, {100, 3}}, 2) == Found(1, 125));
  CHECK(cgm::best_wear(trace_of({{100, 7 * 288}, {0, 7 * 288}, {100, 288}})) == 50);
}

}  // namespace driftmix
