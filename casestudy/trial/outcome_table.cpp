#include "casestudy/trial/outcome_table.hpp"

#include "casestudy/trial/adjusted_effects.hpp"
#include "core/base/strings.hpp"
#include "core/io/headings.hpp"
#include "core/io/missing_codes.hpp"

namespace driftmix::cgm {
namespace {

Outcome outcome_named(const std::string& word) {
  const std::size_t equals = word.find('=');
  const std::vector<std::string> times = split(word.substr(equals + 1), ',');
  if (equals == std::string::npos || equals == 0 || times.size() != 2 || trim(times[1]).empty() ||
      folded(times[0]) == folded(times[1])) {
    throw InputError("{} takes a name, its baseline and its visit, such as hba1c=week0,week26, and not '{}'",
                     option_name("outcome"), excerpt(word));
  }
  return {std::string(trim(word.substr(0, equals))), std::string(trim(times[0])), std::string(trim(times[1]))};
}

std::vector<std::string> visit_keys(const Table& table, std::size_t column) {
  std::vector<std::string> keys = table.texts(column);
  for (std::string& key : keys) key = folded(plain_id(key));
  return keys;
}

/// The one column, other than those of the `ids` and the `values`, that holds an outcome's visits.
std::size_t visit_column(const Table& table, const Outcome& outcome, std::size_t ids, std::size_t values) {
  std::vector<std::size_t> holders;
  std::string known;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string& heading = table.headings()[column];
    if (column == ids || column == values || (names_an_id(heading) && !names_a_time(heading))) continue;
    const std::vector<std::string> keys = visit_keys(table, column);
    const auto holds = [&](const std::string& visit) {
      return visit.empty() || std::ranges::count(keys, folded(visit)) > 0;
    };
    if (holds(outcome.baseline) && holds(outcome.visit)) holders.push_back(column);
    if (!names_a_time(heading) || table.holds_dates(column)) continue;
    known += fmt::format("; '{}' has {}", excerpt(heading),
                         excerpt(fmt::format("{}", fmt::join(table.labels(column).names, ", ")), 300));
  }
  if (holders.size() > 1)
    std::erase_if(holders, [&](std::size_t column) { return !names_a_time(table.headings()[column]); });
  if (holders.size() == 1) return holders[0];
  throw InputError("{}: '{}' and '{}' are neither columns, nor the visits in one column{}", table.name(),
                   excerpt(outcome.baseline), excerpt(outcome.visit), known);
}

void fill_outcome(Outcome& outcome, const Table& table, std::size_t id_column, const MissingCodes& missing,
                  Notes& notes) {
  const std::array times{outcome.baseline, outcome.visit};
  const bool wide = table.find(outcome.visit).has_value();
  const std::vector<std::string> ids = table.texts(id_column);
  const std::vector<std::string> visits =
      wide ? std::vector<std::string>()
           : visit_keys(table, visit_column(table, outcome, id_column, table.column(outcome.name)));
  Vector values;
  for (const Index time : {0, 1}) {
    if (times[time].empty()) continue;
    if (wide || values.size() == 0) {
      const std::size_t column = table.column(wide ? times[time] : outcome.name);
      values = table.numbers(column);
      ValueNotes removed(&notes);
      missing.remove(values, {table.headings()[column], table.value_labels(column)}, removed);
    }
    for (Index i = 0; i < table.rows(); ++i) {
      if (std::isnan(values[i]) || (!wide && visits[i] != folded(times[time]))) continue;
      if (ids[i].empty())
        throw InputError("{}: row {} has a value and no id; give every row its own", table.name(), i + 1);
      double& value = outcome.of_id.try_emplace(plain_id(ids[i]), std::array<double, 2>{NAN, NAN}).first->second[time];
      if (!std::isnan(value) && value != values[i]) {
        throw InputError("{}: subject '{}' has two values of '{}' at '{}'; keep one row for each", table.name(),
                         excerpt(ids[i]), excerpt(outcome.name), excerpt(times[time]));
      }
      value = values[i];
    }
  }
}

/// A row for each subject, with the baseline and the later value.
Matrix values_of(const Outcome& outcome, const Roster& roster, const std::vector<Subject>& allocated, Notes& notes) {
  Matrix values = Matrix::Constant(count(allocated), 2, NAN);
  Index strangers = 0;
  for (const auto& [id, own] : outcome.of_id) {
    const Index s = std::ranges::find(allocated, roster.find(id).value_or(""), &Subject::id) - allocated.begin();
    strangers += s == count(allocated) ? 1 : 0;
    for (Index time = 0; time < 2 && s < count(allocated); ++time) {
      if (!std::isnan(own[time])) values(s, time) = own[time];
    }
  }
  if (strangers == count(outcome.of_id))
    throw InputError("no subject with the outcome '{}' has an arm in the roster; match their ids",
                     excerpt(outcome.name));
  if (strangers > 0)
    notes.push_back(
        fmt::format("left out '{}' of {} subject(s) without an arm in the roster", excerpt(outcome.name), strangers));
  notes.push_back(fmt::format("'{}' ranges from {} to {}", excerpt(outcome.name),
                              values.minCoeff<Eigen::PropagateNumbers>(), values.maxCoeff<Eigen::PropagateNumbers>()));
  if (outcome.baseline.empty()) values.col(0).setZero();
  return values;
}

}  // namespace

std::vector<Outcome> Outcome::read(const Table& table, const std::vector<std::string>& words,
                                   const std::vector<std::string>& missing, const ColumnNames& names, Notes& notes) {
  const std::string headings = excerpt(fmt::format("{}", fmt::join(table.headings(), ", ")), 300);
  if (words.empty()) {
    throw InputError("say with {} which values of {} to compare; its columns are {}",
                     option_name("outcome", "NAME=BASELINE,VISIT"), table.name(), headings);
  }
  Column ids = names.find("id", table.headings());
  if (!ids) ids = find_id_column(table.headings());
  if (!ids)
    throw InputError("{} has no column of ids among {}; it needs headings in words, such as id,week0,week26",
                     table.name(), headings);
  std::vector<Outcome> outcomes;
  for (const std::string& word : words)
    fill_outcome(outcomes.emplace_back(outcome_named(word)), table, *ids, MissingCodes(missing), notes);
  return outcomes;
}

Frame outcome_effects(const std::vector<Outcome>& outcomes, const Roster& roster, const std::vector<Subject>& allocated,
                      const std::vector<std::string>& arms, const std::vector<std::string>& covariates, Notes& notes) {
  Frame table = effect_frame({"outcome", "baseline", "visit"});
  if (outcomes.empty()) return table;
  if (arms.size() < 2) throw InputError("{} needs a roster with two arms or more", option_name("outcomes"));
  Notes said_already;
  std::vector<Covariate> terms;
  for (const std::string& name : covariates) terms.emplace_back(allocated, name, said_already);
  Matrix design = effect_design(allocated, arms, terms);
  for (const Outcome& outcome : outcomes) {
    const Matrix values = values_of(outcome, roster, allocated, notes);
    const Vector later = values.col(1);
    design.col(count(arms)) = values.col(0);
    const auto is_complete = [&](Index s) { return design.row(s).allFinite() && !std::isnan(later[s]); };
    const auto members = [&](Index a) {
      return indices_where(count(allocated), [&](Index s) { return is_complete(s) && allocated[s].arm == arms[a]; });
    };
    const auto mean_of = [&](const Indices& own) { return later(own).sum() / static_cast<double>(own.size()); };
    const Indices kept = indices_where(count(allocated), is_complete);
    const Indices reference = members(0);
    for (Index a = 1; a < count(arms); ++a) {
      const Indices own = members(a);
      const Coefficient effect = std::min(own.size(), reference.size()) < 2
                                     ? Coefficient()
                                     : linear_coefficient(design(kept, Eigen::indexing::all), later(kept), a);
      table.row(outcome.name, outcome.baseline, outcome.visit, arms[a], arms[0], effect.with_limits(), effect.p(),
                mean_of(own), mean_of(reference), own.size(), reference.size());
    }
  }
  return table;
}

}  // namespace driftmix::cgm
