#include "casestudy/read/roster.hpp"

#include <set>

#include "core/base/strings.hpp"
#include "core/io/headings.hpp"

namespace driftmix::cgm {
namespace {

/// Without what typing and spreadsheets change: case, spaces, and the leading zeros of a number.
std::string roster_key(const std::string& text) {
  std::string key = folded(plain_id(text));
  if (std::ranges::all_of(key, is_digit)) key.erase(0, std::min(key.find_first_not_of('0'), key.size() - 1));
  return key;
}

struct RosterColumns {
  Column id;
  Column arm;
  Column start;
  Column file;

  RosterColumns(const Headings& headings, const ColumnNames& names) {
    const auto find = [&](const char* role, const std::vector<std::string>& usual) {
      const Column named = names.find(role, headings);
      return named ? named : find_heading(headings, usual);
    };
    id = names.find("id", headings);
    if (!id) id = find_id_column(headings);
    arm = find("arm", {"arm",
                       "txgroup",
                       "trtgroup",
                       "treatmentgroup",
                       "treatmentarm",
                       "studyarm",
                       "trialarm",
                       "group",
                       "treatment",
                       "allocation",
                       "allocated*",
                       "*allocation",
                       "assignment",
                       "assignedgroup",
                       "studygroup",
                       "randomisedgroup",
                       "randomizedgroup",
                       "randomisationgroup",
                       "randomizationgroup",
                       "randomisedarm",
                       "randomizedarm",
                       "randgroup",
                       "randarm",
                       "trt",
                       "trt01p",
                       "armcd",
                       "gruppe"});
    start = find("start", {"start", "startdate", "randdt", "randdate", "randomisation", "randomization",
                           "randomisationdate", "randomizationdate", "randomised", "randomized", "dateofrandomisation",
                           "dateofrandomization", "daterandomised", "daterandomized", "day0", "rfstdtc",
                           "randdtdaysafterenroll", "randdtdaysfromenroll"});
    file = find_heading(headings, {"file", "filename"});
  }
};

bool has_roster_header(const TextSource& source, bool named, const ColumnNames& names) {
  constexpr int rows_seen = 20;
  try {
    CsvReader reader = source.rows();
    for (int row = 0; row < rows_seen && reader.next(); ++row) {
      const RosterColumns columns(reader.row(), names);
      if (columns.id && (columns.arm || (named && (columns.start || reader.size() == 2)))) return true;
    }
  } catch (const InputError&) {
    if (named) throw;
  }
  return false;
}

/// The arms under an unknown heading: the one column of a few words that is left. Throws InputError if there are more.
Column unnamed_arm_column(const Table& table, const RosterColumns& columns, Notes& notes) {
  constexpr std::size_t most_arms = 6;
  std::vector<std::size_t> candidates;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const bool has_role = column == columns.id || column == columns.start || column == columns.file;
    const bool covariate = matches(squashed(table.headings()[column]),
                                   "sex gender site* cent* country race ethnic* *name* age* note* comment*");
    if (has_role || covariate || table.headings()[column].empty() || table.holds_dates(column)) continue;
    const std::vector<std::string> cells = table.texts(column);
    const std::size_t levels = std::set(cells.begin(), cells.end()).size();
    if (levels >= 2 && levels <= most_arms && (!table.is_numeric(column) || table.is_whole(column)))
      candidates.push_back(column);
  }
  const std::string remedy = option_name("columns", "arm=COLUMN");
  if (candidates.size() > 1) {
    throw InputError("{}: the arm could be in '{}' or '{}'; name its column with {}, or give {}", table.name(),
                     excerpt(table.headings()[candidates[0]]), excerpt(table.headings()[candidates[1]]), remedy,
                     option_name("columns", "arm=none"));
  }
  if (candidates.empty()) {
    notes.push_back(fmt::format("{} has no column of arms ({} names one)", table.name(), remedy));
    return std::nullopt;
  }
  notes.push_back(fmt::format("{}: took column '{}' for the arm ({} names another)", table.name(),
                              excerpt(table.headings()[candidates[0]]), remedy));
  return candidates[0];
}

Vector start_days(const Table& table, std::size_t column, Notes& notes) {
  constexpr double most_days = 1e5;
  if (table.holds_dates(column) || !table.is_numeric(column)) return table.dates(column, notes, true);
  const Vector numbers = table.numbers(column);
  if (contains(lower(table.headings()[column]), "enroll")) {
    const auto since_1970 = [](double days) {
      return std::clamp(days, -most_days, +most_days) + enrolment_time / seconds_per_day;
    };
    return numbers.unaryExpr(since_1970);
  }
  if (!std::ranges::all_of(numbers, [](double days) { return std::isnan(days) || is_serial_date(days); }))
    return table.dates(column, notes, true);  // Names the first cell that is no date.
  notes.push_back(fmt::format("{}: read its start dates as a spreadsheet's days since 1899-12-30", table.name()));
  return numbers.unaryExpr([](double days) { return serial_seconds(days) / seconds_per_day; });
}

/// Numbers get one spelling, whatever the table's decimal mark.
std::map<std::string, Headings> cells_by_heading(const Table& table) {
  std::map<std::string, Headings> cells;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    Headings& own = cells[table.headings()[column]] = table.texts(column);
    if (!table.is_numeric(column)) continue;
    try {
      const Vector numbers = table.numbers(column);
      for (Index i = 0; i < numbers.size(); ++i) own[i] = std::isnan(numbers[i]) ? "" : fmt::format("{}", numbers[i]);
    } catch (const InputError&) {
      continue;  // It stays text, and matters only if it becomes a covariate.
    }
  }
  return cells;
}

/// Gives each arm its first spelling.
void unify_arms(std::vector<std::string>& arms, const Roster& roster, const std::string& name, Notes& notes) {
  std::map<std::string, std::string> spelling;
  for (const auto& entry : roster.subjects) spelling.emplace(roster_key(entry.second.arm), entry.second.arm);
  std::set<std::string> noted;
  for (std::string& arm : arms) {
    if (arm == "NA") arm.clear();
    const std::string& first = spelling.emplace(roster_key(arm), arm).first->second;
    if (first != arm && noted.insert(arm).second)
      notes.push_back(fmt::format("{}: took the arm '{}' for '{}'", name, excerpt(arm), excerpt(first)));
    arm = first;
  }
}

bool is_called_roster(const TextSource& source) {
  return contains(lower(std::filesystem::path(source.name).filename().string()), "roster");
}

}  // namespace

bool may_be_roster(const TextSource& source, const ColumnNames& names) {
  return is_called_roster(source) || has_roster_header(source, false, names);
}

bool Roster::add(const TextSource& source, bool named, Notes& notes, const ColumnNames& names) {
  const std::string& name = source.name;
  named = named || is_called_roster(source);
  if (!has_roster_header(source, named, names)) return false;
  const Table table(source, notes);
  RosterColumns columns(table.headings(), names);
  if (!columns.id) return false;
  if (names.is_none("arm")) {
    columns.arm.reset();
  } else if (!columns.arm) {
    columns.arm = unnamed_arm_column(table, columns, notes);
  }
  const auto cells = [&](Column column) { return column ? table.texts(*column) : Headings(table.rows()); };
  const Headings ids = cells(columns.id);
  const Headings files = cells(columns.file);
  Headings arms = cells(columns.arm);
  unify_arms(arms, *this, name, notes);
  const Vector days = columns.start ? start_days(table, *columns.start, notes) : Vector::Constant(table.rows(), NAN);
  if (!columns.start)
    notes.push_back(
        fmt::format("{} has no column of start dates ({} names one)", name, option_name("columns", "start=COLUMN")));
  is_jdrf = is_jdrf || (find_heading(table.headings(), {"txgroup"}) && find_heading(table.headings(), {"randdt"}));

  const std::map<std::string, Headings> all_cells = cells_by_heading(table);
  for (Index i = 0; i < table.rows(); ++i) {
    const std::string id = plain_id(ids[i]);
    if (id.empty()) continue;
    const auto begins = std::isnan(days[i]) ? std::optional<std::int64_t>() : std::llround(days[i] * seconds_per_day);
    Entry& entry = subjects[id];
    const bool other_arm = !entry.arm.empty() && !arms[i].empty() && entry.arm != arms[i];
    if (other_arm || (entry.start && begins && entry.start != begins)) {
      throw InputError(
          "{}: subject '{}' is listed again with another arm or start; mend it, or name one roster with {}", name,
          excerpt(id), option_name("roster"));
    }
    if (!arms[i].empty()) entry.arm = arms[i];
    if (begins) entry.start = begins;
    for (const auto& [heading, column] : all_cells) {
      if (!column[i].empty()) entry.cells[heading] = column[i];
    }
    if (!files[i].empty()) id_of_file[std::filesystem::path(files[i]).filename()] = id;
  }
  return true;
}

std::optional<std::string> Roster::find(const std::string& id) const {
  if (subjects.contains(id)) return id;
  const std::string key = roster_key(id);
  std::optional<std::string> found;
  for (const auto& entry : subjects) {
    if (roster_key(entry.first) != key) continue;
    if (found) return std::nullopt;
    found = entry.first;
  }
  return found;
}

}  // namespace driftmix::cgm
