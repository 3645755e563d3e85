#include "casestudy/read/subject_column.hpp"

#include <algorithm>
#include <set>

#include "casestudy/read/cadence.hpp"
#include "core/base/strings.hpp"

namespace driftmix::cgm {
namespace {

constexpr Index least_clashes = 5;
constexpr std::size_t most_subjects = 20000;

/// One person may have several of these, at once or in turn.
constexpr std::string_view stream_headings =
    "*device* *serial* *sensor* *transmitter* *source* *upload* *session* *model* *seriennummer* *apparaat* *gert* "
    "gerat "
    "*appareil* *metteur* *dispositiv* *transmis* *trasmettitore* *sender* *zender* *enhet* *ndare* app *stream* "
    "*interval* *type* *file*";
/// And these in turn.
constexpr std::string_view stretch_headings = "*phase* *stage* arm group *treatment* condition diet *status* *mode*";

Cadence cadence_of(const std::vector<std::vector<Reading>>& series) {
  Cadence cadence;
  for (const std::vector<Reading>& readings : series) cadence.add(readings);
  return cadence;
}

/// The columns without a role whose cells repeat but are not all the same.
std::vector<SubjectColumn> repeating_columns(Section section, const std::vector<bool>& kept, std::size_t readings) {
  const Layout& layout = section.layout;
  std::vector<SubjectColumn> columns;
  for (std::size_t column = 0; column < section.headings.size(); ++column) {
    const std::vector<Column> roles{layout.glucose, layout.time, layout.clock, layout.unit, layout.offset, layout.type};
    if (std::ranges::count(roles, Column(column)) == 0) columns.push_back({column, {}});
  }
  const std::size_t most = std::min(most_subjects, readings / 2);
  for (std::size_t row = 0; !columns.empty() && section.next(); ++row) {
    if (!kept[row]) continue;
    for (SubjectColumn& candidate : columns) candidate.labels.add(section[candidate.column]);
    std::erase_if(columns, [&](const SubjectColumn& candidate) { return candidate.labels.texts().size() > most; });
  }
  for (SubjectColumn& candidate : columns) candidate.labels.fill_down();
  std::erase_if(columns, [](const SubjectColumn& candidate) { return candidate.labels.texts().size() < 2; });
  return columns;
}

/// Whether each series is a sensor's, while together they are too crowded or too rough to be one.
bool run_side_by_side(const Cadence& apart, const Cadence& together) {
  constexpr double rougher = 1.5;
  const std::int64_t crowded = 2 * apart.usual_step() / 3;
  const Index clashes = together.steps_under(crowded) - apart.steps_under(crowded);
  if (apart.usual_step() == 0 || apart.usual_step() > longest_step || 20 * apart.conflicts() > apart.steps())
    return false;
  if (clashes < std::min(least_clashes, apart.steps() / 2 + 1) || clashes < apart.steps_under(crowded)) return false;
  const bool share_times = 2 * (together.steps_under(1) - apart.steps_under(1)) > clashes;
  const bool one_sensor_could = together.usual_step() <= crowded && together.roughness() <= rougher * apart.roughness();
  return share_times || !one_sensor_could;
}

/// Whether the series are sensors' and follow one another in time.
bool run_in_turn(const std::vector<std::vector<Reading>>& series) {
  constexpr Index least_readings = 10;
  std::vector<std::pair<std::int64_t, std::int64_t>> spans;
  for (const std::vector<Reading>& readings : series) {
    if (count(readings) < least_readings) return false;
    spans.emplace_back(readings.front().time, readings.back().time);
  }
  std::ranges::sort(spans);
  // A gap follows each, or it is just a label for a stretch of one wear.
  const auto touch = [](const auto& a, const auto& b) { return b.first - a.second <= longest_step; };
  return std::ranges::adjacent_find(spans, touch) == spans.end() && cadence_of(series).is_continuous();
}

bool looks_like_codes(const CellCodes& labels) {
  return std::ranges::all_of(labels.texts(), [](const std::string& text) {
    return !text.empty() && is_digit(text.back()) && !scan_date(text) && !names_a_time(text);
  });
}

/// What the columns of a section say about its subjects.
class SubjectSearch {
 public:
  SubjectSearch(const Section& section, const std::vector<Reading>& readings)
      : section_(section), readings_(readings), all_(series_by_label(readings, {})), together_(cadence_of(all_)) {}

  std::optional<SubjectColumn> choose(std::vector<SubjectColumn> candidates) {
    std::vector<SubjectColumn> separating;
    std::vector<SubjectColumn> devices;
    std::vector<SubjectColumn> agreeing;
    std::vector<SubjectColumn> in_turn;
    for (SubjectColumn& candidate : candidates) {
      const auto series = series_by_label(readings_, candidate.labels);
      const Cadence apart = cadence_of(series);
      const std::string key = squashed(heading(candidate));
      const bool is_stream = matches(key, stream_headings);
      if (!run_side_by_side(apart, together_)) {
        if (!is_stream && !matches(key, stretch_headings) && !names_a_time(heading(candidate)) && run_in_turn(series))
          in_turn.push_back(std::move(candidate));
      } else if (is_stream) {
        if (disagree(apart)) devices.push_back(std::move(candidate));
      } else {
        const bool are_people = disagree(apart) || looks_like_codes(candidate.labels) ||
                                names_an_id(heading(candidate)) || contains(key, "name");
        (are_people ? separating : agreeing).push_back(std::move(candidate));
      }
    }
    if (!separating.empty()) return best_of(std::move(separating));
    if (!devices.empty()) return best_of(std::move(devices));
    if (section_.layout.id) return std::nullopt;
    if (!agreeing.empty()) throw unclear(agreeing[0], "that run side by side at similar values");
    const bool has_one_wearer = matches(section_.layout.name, "LibreView Nightscout Dexcom* Tidepool");
    if (are_mixed(all_) && (!has_one_wearer || together_.conflicts_are_wide()))
      throw unclear(fmt::format("{} times have several glucose values, and no column tells the people apart",
                                together_.conflicts()));
    for (SubjectColumn& candidate : in_turn) {
      if (names_an_id(heading(candidate))) return std::move(candidate);
    }
    if (!in_turn.empty()) throw unclear(in_turn[0], "that follow one another");
    return std::nullopt;
  }

 private:
  [[nodiscard]] const std::string& heading(const SubjectColumn& candidate) const {
    return section_.headings[candidate.column];
  }

  [[nodiscard]] InputError unclear(const std::string& why) const {
    return InputError("{}: {}; name the subjects' column with {}, or give {} if this is one person",
                      section_.row.name(), why, option_name("columns", "id=COLUMN"), option_name("columns", "id=none"));
  }

  [[nodiscard]] InputError unclear(const SubjectColumn& candidate, std::string_view how) const {
    return unclear(fmt::format("column '{}' parts its rows into {} series {}", excerpt(heading(candidate)),
                               candidate.labels.texts().size(), how));
  }

  /// Two devices on one person agree about as well as a sensor does with its next reading.
  [[nodiscard]] bool disagree(const Cadence& apart) const {
    constexpr double rougher = 3;
    return together_.roughness() > rougher * apart.roughness();
  }

  /// Several columns will do if they make the same subjects. One of codes is then better than one of names.
  [[nodiscard]] SubjectColumn best_of(std::vector<SubjectColumn> columns) const {
    const auto is_named = [&](const SubjectColumn& column) { return names_an_id(heading(column)); };
    if (std::ranges::any_of(columns, is_named)) std::erase_if(columns, std::not_fn(is_named));
    for (const SubjectColumn& other : columns) {
      if (other.labels.places() != columns[0].labels.places())
        throw unclear(fmt::format("either '{}' or '{}' could tell its people apart", excerpt(heading(columns[0])),
                                  excerpt(heading(other))));
    }
    const auto coded =
        std::ranges::find_if(columns, [](const SubjectColumn& column) { return looks_like_codes(column.labels); });
    return std::move(coded == columns.end() ? columns[0] : *coded);
  }

  const Section& section_;
  const std::vector<Reading>& readings_;
  std::vector<std::vector<Reading>> all_;
  Cadence together_;
};

}  // namespace

void CellCodes::add(std::string_view cell) {
  if (!places_.empty() && texts_[places_.back()] == cell) return places_.push_back(places_.back());
  const auto [entry, is_new] = place_of_.emplace(cell, texts_.size());
  if (is_new) texts_.emplace_back(cell);
  places_.push_back(entry->second);
}

void CellCodes::fill_down() {
  // The R package cgmanalysis puts the dates of wear under the id.
  std::vector<bool> blank;
  for (const std::string& text : texts_) blank.push_back(text.empty() || text == "NA" || scan_date(text));
  const auto blanks = std::ranges::count_if(places_, [&](std::uint32_t place) { return blank[place]; });
  if (2 * blanks <= count(places_) || blank[places_[0]]) return;
  CellCodes filled;
  std::uint32_t above = places_[0];
  for (const std::uint32_t place : places_) {
    if (!blank[place]) above = place;
    filled.add(texts_[above]);
  }
  *this = std::move(filled);
}

bool is_full_name(std::string_view id) {
  const auto is_capital = [](char c) { return c >= 'A' && c <= 'Z'; };
  const std::vector<std::string> words = words_of(id);
  if (std::ranges::any_of(words, [](const std::string& word) { return names_an_id(word) || names_a_code(word); }))
    return false;
  if (std::ranges::none_of(id, is_digit))
    return contains(id, " ") || std::ranges::any_of(id, [](unsigned char c) { return c > 0x7F; });
  Index capitalised = 0;  // As in "Smith_John_01".
  for (std::size_t i = 0; i + 2 < id.size(); ++i)
    capitalised += is_capital(id[i]) && std::ranges::all_of(id.substr(i + 1, 2),
                                                            [&](char c) { return is_letter(c) && !is_capital(c); })
                       ? 1
                       : 0;
  return capitalised >= 2;
}

bool are_names(const std::vector<std::string>& ids, const std::string& heading) {
  constexpr std::size_t shortest_name = 3;
  const std::string key = squashed(heading);
  const bool are_codes = matches(key, "*id *code *no *nr *number");
  const auto is_name = [&](const std::string& id) {
    const bool is_word = id.size() >= shortest_name && std::ranges::none_of(id, is_digit) && !contains(id, " ");
    return is_full_name(id) || contains(id, "@") || (is_word && !are_codes);
  };
  return matches(key, "*name* *birth* dob *mail*") || std::ranges::any_of(ids, is_name);
}

void refuse_ids_at_two_sites(Section section) {
  const Column site = find_heading(section.headings, {"site", "siteid", "centre", "center", "clinic", "hospital"});
  std::map<std::string, std::string, std::less<>> site_of;
  while (site && section.next()) {
    const std::string_view id = section[section.layout.id];
    if (id.empty() || section[site].empty()) continue;
    auto known = site_of.find(id);
    if (known == site_of.end()) known = site_of.emplace(id, section[site]).first;
    if (known->second == section[site] || folded(known->second) == folded(section[site])) continue;
    throw section.error(
        *site, fmt::format("is a second site for one id; give each person an id of their own, or {} if they moved",
                           option_name("columns", "id=" + excerpt(section.headings[*section.layout.id]))));
  }
}

bool numbers_the_rows(Section section, std::size_t column) {
  constexpr std::size_t least_rows = 100;
  std::set<std::string> labels;
  std::size_t rows = 0;
  const auto all_differ = [&] { return 10 * labels.size() > 9 * rows; };  // Nearly, as a row may be there twice.
  std::set<std::string> first_times;
  for (; rows < 2 * most_subjects && (rows < least_rows || all_differ()) && section.next(); ++rows) {
    labels.emplace(section[column]);
    if (rows < least_rows)
      first_times.insert(fmt::format("{} {}", section[section.layout.time], section[section.layout.clock]));
  }
  return all_differ() && (first_times.size() > 1 || rows > least_rows);
}

std::vector<std::vector<Reading>> series_by_label(const std::vector<Reading>& readings, const CellCodes& labels) {
  std::vector<std::vector<Reading>> series(std::max<std::size_t>(labels.texts().size(), 1));
  for (std::size_t i = 0; i < readings.size(); ++i)
    series[labels.places().empty() ? 0 : labels.places()[i]].push_back(readings[i]);
  for (std::vector<Reading>& own : series) {
    if (!std::ranges::is_sorted(own)) std::ranges::sort(own);
  }
  return series;
}

bool are_mixed(const std::vector<std::vector<Reading>>& series) {
  const Cadence cadence = cadence_of(series);
  return cadence.conflicts() >= least_clashes && 4 * cadence.conflicts() > cadence.steps();
}

std::optional<SubjectColumn> find_subject_column(const Section& section, const std::vector<bool>& kept,
                                                 const std::vector<Reading>& readings) {
  return SubjectSearch(section, readings).choose(repeating_columns(section, kept, readings.size()));
}

}  // namespace driftmix::cgm
