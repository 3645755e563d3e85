#include "casestudy/read/roster.hpp"

#include "casestudy/read/layout.hpp"
#include "core/base/strings.hpp"
#include "core/io/table.hpp"

namespace driftmix::cgm {
namespace {

using Headings = std::vector<std::string>;

Column arm_column(const Headings& headings) {
  return find_heading(
      headings, {"arm", "txgroup", "trtgroup", "treatmentgroup", "treatmentarm", "studyarm", "group", "treatment"});
}

Column start_column(const Headings& headings) {
  return find_heading(headings, {"start", "startdate", "randdt", "randdate", "randomisation", "randomization",
                                 "randomisationdate", "randomizationdate", "randomised", "randomized", "day0",
                                 "randdtdaysafterenroll", "randdtdaysfromenroll"});
}

bool has_roster_header(const std::string& text, const std::string& name, const TableFormat& format, bool named) {
  try {
    CsvReader reader(text, name, format.delimiter);
    for (int row = 0; row < 20 && reader.next(); ++row) {
      const Headings cells = reader.row();
      if (find_id_column(cells) && (arm_column(cells) || (named && start_column(cells)))) return true;
    }
  } catch (const InputError&) {
    if (named) throw;
  }
  return false;
}

Vector start_days(const Table& table, std::size_t column, Notes& notes) {
  const bool relative = contains(lower(table.headings()[column]), "enroll");
  if (relative)
    return table.numbers(column).cwiseMax(-1e5).cwiseMin(1e5).array() +
           static_cast<double>(enrolment_time) / seconds_per_day;
  return table.dates(column, notes, true);
}

}  // namespace

bool Roster::add(const std::string& text, const std::string& name, const TableFormat& format, bool named,
                 Notes& notes) {
  if (!has_roster_header(text, name, format, named)) return false;
  const Table table(text, name, format, notes);
  const Headings& headings = table.headings();
  const Column id = find_id_column(headings);
  if (!id) return false;
  const auto cells = [&](Column column) { return column ? table.texts(*column) : Headings(table.rows()); };
  Headings ids = cells(id);
  std::ranges::transform(ids, ids.begin(), plain_id);
  const Headings arms = cells(arm_column(headings));
  const Headings files = cells(find_heading(headings, {"file", "filename"}));
  const Column start = start_column(headings);
  const Vector days = start ? start_days(table, *start, notes) : Vector::Constant(table.rows(), NAN);
  if (!start) notes.push_back(fmt::format("{} has no column of start dates (call it 'start')", name));
  is_jdrf = is_jdrf || (find_heading(headings, {"txgroup"}) && find_heading(headings, {"randdt"}));
  for (Index i = 0; i < table.rows(); ++i) {
    if (ids[i].empty()) continue;
    const auto begins = std::isnan(days[i]) ? std::optional<std::int64_t>() : std::llround(days[i] * seconds_per_day);
    const std::string arm = arms[i] == "NA" ? "" : arms[i];
    Entry& entry = subjects[ids[i]];
    if ((!entry.arm.empty() && !arm.empty() && entry.arm != arm) || (entry.start && begins && entry.start != begins)) {
      throw InputError(
          "{}: subject '{}' is listed again with another arm or start; mend it, or name one roster with {}", name,
          excerpt(ids[i]), option_name("roster"));
    }
    if (!arm.empty()) entry.arm = arm;
    if (begins) entry.start = begins;
    if (!files[i].empty()) id_of_file[std::filesystem::path(files[i]).filename()] = ids[i];
  }
  return true;
}

}  // namespace driftmix::cgm
