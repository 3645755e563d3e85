
#include "analysis/scoring/scoreboard.hpp"
#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/io/outputs.hpp"

namespace driftmix {
namespace {

/// A method's standing in each group, and then in all of them.
std::vector<Scoreboard::Entry> standings_of(const Contender& contender, const CrossValidation& holdouts) {
  std::vector<HeldOutScores> scores(holdouts.size());
  std::vector<std::string> failures(scores.size());
  parallel_for(count(scores), [&](Index i) {
    const Stopwatch clock;
    try {
      const Holdout holdout = holdouts.at(i);
      scores[i] = contender.score_elsewhere
                      ? contender.score_elsewhere(holdout)
                      : score_holdout(contender.method, contender.settings, holdout, [&] { return clock.seconds(); });
    } catch (const Cancelled&) {
      throw;
    } catch (const std::exception& error) {
      failures[i] = std::string("failed: ") + error.what();
    }
  });
  std::vector<Scoreboard::Entry> entries(holdouts.groups().size() + 1, {contender.label});
  for (Index i = 0; i < count(scores); ++i) {
    for (Scoreboard::Entry* entry : {&entries[holdouts.group_of(i)], &entries.back()}) {
      if (entry->status == "ok" && !failures[i].empty()) entry->status = failures[i];
      if (entry->status == "ok") entry->standing.add(scores[i]);
    }
  }
  return entries;
}

}  // namespace

ResultFolder Comparison::folder(const std::string& data, const Json& build) const {
  Frames tables{{"ranking", ranking}, {"calibration", calibration}, {"left_out", left_out}, {"centiles", centiles}};
  Json provenance{{"format", comparison_results},
                  {"version", 1},
                  {"builds", Json::array({build})},
                  {"data", data},
                  {"dim", dim},
                  {"seed", seed}};
  if (by_group.rows() > 0) {
    tables["by_group"] = by_group;
    provenance["grouped"] = true;
  }
  return {tables, provenance};
}

Comparison compare_methods(const std::vector<Contender>& contenders, const CrossValidation& holdouts) {
  const Groups& groups = holdouts.groups();
  std::vector<std::vector<Scoreboard::Entry>> entries(groups.size() + 1);
  Progress progress("methods", count(contenders));
  for (const Contender& contender : contenders) {
    const std::vector<Scoreboard::Entry> own = standings_of(contender, holdouts);
    for (std::size_t g = 0; g < own.size(); ++g) entries[g].push_back(own[g]);
    progress.advance(own.back().status == "ok");
  }

  const FitRequest& request = holdouts.request();
  const Scoreboard overall(entries.back(), request.columns);
  Comparison result{.ranking = Scoreboard::ranking_table(),
                    .calibration = Scoreboard::calibration_table(),
                    .left_out = Scoreboard::left_out_table(groups.cell("group")),
                    .failed = overall.failed(),
                    .dim = holdouts.rows().dim(),
                    .seed = request.seed,
                    .by_group = Scoreboard::ranking_table({"group"}),
                    .centiles = Scoreboard::centile_table()};
  overall.add_ranking(result.ranking);
  overall.add_calibration(result.calibration);
  overall.add_centiles(result.centiles);
  for (Index g = 0; g < groups.size(); ++g) {
    const Scoreboard own(entries[g], request.columns);
    own.add_left_out(result.left_out, groups.cell(groups.names[g]));
    if (groups.has_column()) own.add_ranking(result.by_group, {groups.names[g]});
  }
  return result;
}

}  // namespace driftmix
