#include "analysis/comparison.hpp"

#include "analysis/scoreboard.hpp"
#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"

namespace driftmix {
namespace {

Scoreboard::Entry do_exercises(const Contender& contender, const Exercises& exercises) {
  std::vector<HeldOutScores> scores(exercises.size());
  std::vector<std::string> failures(exercises.size());
  const Stopwatch clock;
  parallel_for(exercises.size(), [&](Index i) {
    try {
      scores[i] =
          score_exercise(contender.method, contender.settings, exercises.at(i), [&] { return clock.seconds(); });
    } catch (const Cancelled&) {
      throw;
    } catch (const std::exception& error) {
      failures[i] = std::string("failed: ") + error.what();
    }
  });
  Scoreboard::Entry entry{contender.label};
  for (Index i = 0; i < exercises.size(); ++i) {
    if (!failures[i].empty()) return {contender.label, {}, failures[i]};
    entry.standing.add(scores[i]);
  }
  return entry;
}

}  // namespace

ResultFolder Comparison::folder(const std::string& data, const Json& build) const {
  return {{{"ranking", ranking}, {"calibration", calibration}, {"left_out", left_out}},
          {{"format", "driftmix comparison"},
           {"version", 1},
           {"builds", Json::array({build})},
           {"data", data},
           {"dim", dim},
           {"seed", seed}}};
}

Comparison compare_methods(const std::vector<Contender>& contenders, const Series& data, const FitRequest& request) {
  const Exercises exercises(data, request);
  std::vector<Scoreboard::Entry> entries;
  Progress progress("methods", count(contenders));
  for (const Contender& contender : contenders) {
    entries.push_back(do_exercises(contender, exercises));
    progress.advance(entries.back().status == "ok");
  }
  const Scoreboard board(entries, request.columns);
  Comparison result{Scoreboard::ranking_table(),
                    Scoreboard::calibration_table(),
                    Scoreboard::left_out_table(),
                    board.failed(),
                    data.dim(),
                    request.seed};
  board.add_ranking(result.ranking);
  board.add_calibration(result.calibration);
  board.add_left_out(result.left_out);
  return result;
}

}  // namespace driftmix
