#include "analysis/comparison.hpp"

#include "analysis/groups/common_components.hpp"
#include "analysis/groups/grouped_model.hpp"
#include "analysis/scoreboard.hpp"
#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"

namespace driftmix {
namespace {

/// The rows of one group, or all of them.
struct ComparedPart {
  Exercises exercises;
  Series others{};  ///< The rows of the other groups.
};

Series joined_rows(const Series& a, const Series& b) {
  Series both(Vector(a.size() + b.size()), Matrix(a.size() + b.size(), a.dim()));
  both.t << a.t, b.t;
  both.x << a.x, b.x;
  both.w << a.w, b.w;
  if (!b.has_subjects()) return both;
  both.subject = a.subject;
  both.subject.insert(both.subject.end(), b.subject.begin(), b.subject.end());
  return both;
}

HeldOutScores score_part(const Contender& contender, const ComparedPart& part, Index number) {
  const Stopwatch clock;
  const auto seconds = [&] { return clock.seconds(); };
  Exercise exercise = part.exercises.at(number);
  if (!contender.method.reweigh || part.others.size() == 0)
    return score_exercise(contender.method, contender.settings, exercise, seconds);
  exercise.request.settings = contender.settings;
  const CommonComponents common(contender.method, joined_rows(exercise.train, part.others), exercise.request);
  const double shared_seconds = clock.seconds();
  exercise.request = common.request();
  HeldOutScores scores = score_exercise(common.method(), contender.settings, exercise, seconds);
  scores.seconds += shared_seconds;
  return scores;
}

/// Adds the scores to `own` and to `overall`, or gives both the reason for a failure.
void do_exercises(const Contender& contender, const ComparedPart& part, Scoreboard::Entry& own,
                  Scoreboard::Entry& overall) {
  std::vector<HeldOutScores> scores(part.exercises.size());
  std::vector<std::string> failures(scores.size());
  parallel_for(count(scores), [&](Index i) {
    try {
      scores[i] = score_part(contender, part, i);
    } catch (const Cancelled&) {
      throw;
    } catch (const std::exception& error) {
      failures[i] = std::string("failed: ") + error.what();
    }
  });
  for (Index i = 0; i < count(scores); ++i) {
    if (!failures[i].empty()) {
      own.status = overall.status = failures[i];
      return;
    }
    own.standing.add(scores[i]);
    overall.standing.add(scores[i]);
  }
}

Comparison compare_parts(const std::vector<Contender>& contenders, const std::vector<ComparedPart>& parts,
                         const Labels& groups, const FitRequest& request) {
  std::vector<Scoreboard::Entry> overall;
  std::vector<std::vector<Scoreboard::Entry>> by_part(parts.size());
  Progress progress("methods", count(contenders));
  for (const Contender& contender : contenders) {
    overall.push_back({contender.label});
    for (std::size_t p = 0; p < parts.size(); ++p)
      do_exercises(contender, parts[p], by_part[p].emplace_back(Scoreboard::Entry{contender.label}), overall.back());
    progress.advance(overall.back().status == "ok");
  }
  const auto if_grouped = [&](const std::string& cell) { return std::vector(groups.empty() ? 0 : 1, cell); };
  const Scoreboard board(overall, request.columns);
  Comparison result{Scoreboard::ranking_table(),
                    Scoreboard::calibration_table(),
                    Scoreboard::left_out_table(if_grouped("group")),
                    board.failed(),
                    parts[0].exercises.rows().dim(),
                    request.seed,
                    Scoreboard::ranking_table({"group"})};
  board.add_ranking(result.ranking);
  board.add_calibration(result.calibration);
  if (groups.empty()) board.add_left_out(result.left_out);
  for (Index g = 0; g < groups.size(); ++g) {
    const Scoreboard own(by_part[g], request.columns);
    own.add_ranking(result.by_group, {groups.names[g]});
    own.add_left_out(result.left_out, {groups.names[g]});
  }
  return result;
}

}  // namespace

ResultFolder Comparison::folder(const std::string& data, const Json& build) const {
  Frames tables{{"ranking", ranking}, {"calibration", calibration}, {"left_out", left_out}};
  Json provenance{{"format", "driftmix comparison"},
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

Comparison compare_methods(const std::vector<Contender>& contenders, const Series& data, const FitRequest& request) {
  return compare_parts(contenders, {{Exercises(data, request)}}, {}, request);
}

Comparison compare_in_groups(const std::vector<Contender>& contenders, const NamedSeries& data,
                             const FitRequest& request) {
  if (data.groups.empty()) return compare_methods(contenders, data.series, request);
  constexpr Index most_groups_compared = 100;
  if (data.groups.size() > most_groups_compared)
    throw InputError("a comparison takes at most {} groups, and there are {}", most_groups_compared,
                     data.groups.size());
  const std::vector<Indices> members = data.groups.rows();
  std::vector<ComparedPart> parts;
  Notes none;
  for (Index g = 0; g < data.groups.size(); ++g) {
    Indices others;
    for (Index row = 0; row < data.series.size(); ++row) {
      if (data.groups.of_row[row] != g) others.push_back(row);
    }
    within_group(data.groups.names[g], none, [&](Notes&) {
      parts.push_back({Exercises(data.series.select(members[g]), request), data.series.select(others)});
    });
  }
  return compare_parts(contenders, parts, data.groups, request);
}

}  // namespace driftmix
