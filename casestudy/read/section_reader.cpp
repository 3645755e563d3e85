#include "casestudy/read/section_reader.hpp"

#include <algorithm>
#include <filesystem>

#include "casestudy/read/cadence.hpp"
#include "casestudy/read/record_kinds.hpp"
#include "casestudy/read/units.hpp"
#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix::cgm {
namespace {

constexpr double max_mg_dl = 3000;  // Above any that has been survived.
constexpr double max_mmol_l = 55.5;
constexpr double highest_error_code = 12;  // In Nightscout. Higher values are real, however low.

/// Whether something beside its heading shows that a column such as "Value" holds glucose.
bool is_shown_to_be_glucose(Section section, const RecordKinds& kinds) {
  const std::string file = squashed(std::filesystem::path(section.row.name()).filename().string());
  if (section.layout.to_mg_dl || kinds.evidence() != Evidence::none) return true;
  if (matches(file, "*cgm* *gluc* *egv*")) return true;
  while (section.layout.unit && section.next()) {
    if (unit_factor(section[section.layout.unit])) return true;
  }
  return false;
}

bool is_interstitial(std::string_view specimen) { return matches(squashed(specimen), "*interstitial* isf"); }

/// Whether some row is of a sensor's specimen. Only then are the others known to be a laboratory's.
bool has_interstitial_rows(Section section) {
  while (section.layout.specimen && section.next()) {
    if (is_interstitial(section[section.layout.specimen])) return true;
  }
  return false;
}

class SectionReader {
 public:
  SectionReader(Section& section, const ReadOptions& options, Clock& clock, Notes& notes)
      : section_(section),
        start_(section),
        layout_(section.layout),
        options_(options),
        clock_(clock),
        notes_(notes),
        kinds_(section, options.columns.has("reading") ? options.columns.of_role.at("reading") : "", clock),
        content_{.layout = layout_.name, .relative_days = layout_.relative_days} {}

  FileContent read() {
    if (layout_.evidence == Evidence::none && !is_shown_to_be_glucose(start_, kinds_)) return passed_over();
    while (section_.next()) {
      const char* reason = add_row();
      kept_.push_back(reason == nullptr);
      if (reason != nullptr) ++content_.dropped[reason];
    }
    content_.rows = count(kept_);
    ids_.fill_down();
    check_subjects();
    convert_units(readings_, units_, ids_, section_.row.name(), notes_);
    hand_out_readings();
    return std::move(content_);
  }

 private:
  FileContent passed_over() {
    const std::string heading = excerpt(section_.headings[layout_.glucose]);
    while (section_.next()) ++content_.rows;
    content_.dropped["values that nothing shows to be glucose"] = content_.rows;
    content_.doubt = fmt::format("nothing shows that column '{}' holds glucose; if it does, give {}", heading,
                                 option_name("columns", "glucose=" + heading));
    return std::move(content_);
  }

  /// Returns why the row is no reading, or null once it is added.
  const char* add_row() {
    if (layout_.validity && matches(lower(section_[layout_.validity]), "false 0")) return "deleted";
    if (!kinds_.is_reading(section_)) return not_a_sensor_reading;
    section_.row.refuse_cut_off();
    const std::string_view specimen = section_[layout_.specimen];
    if (sorts_specimens_ && !specimen.empty() && !is_interstitial(specimen)) return not_a_sensor_reading;
    is_nightscouts_ = is_nightscouts_ || (readings_.empty() && kinds_.are_nightscouts());
    if (section_.row.filled_size() > section_.headings.size() && layout_.name != "CareLink") {
      throw section_.row.error(
          section_.headings.size(), "",
          "the row has more cells than the header; quote decimal commas, or give " + option_name("delimiter"));
    }
    if (is_missing(section_[glucose_column()])) return "no sensor glucose";
    const std::optional<Unit> unit = row_unit();
    if (!unit) return "in a unit that is not glucose's";
    const std::optional<Moment> moment = clock_.read(section_);
    if (!moment) return "no time";
    const auto [value, own_unit] = row_value(*unit);
    if (value <= 0 || (own_unit != Unit::mmol_l && is_marked_as_fault(value))) return error_code;

    readings_.push_back({moment->local, value});
    units_.push_back(own_unit);
    if (moment->offset != unknown_offset) {
      offsets_.resize(readings_.size(), unknown_offset);
      offsets_.back() = moment->offset;
    }
    if (layout_.id) ids_.add(section_[layout_.id]);
    return nullptr;
  }

  /// Nothing for a row of another measurement, among values that may be of any.
  std::optional<Unit> row_unit() {
    const std::string_view cell = section_[has_original() ? layout_.original_unit : layout_.unit];
    if (cell != last_unit_cell_) last_unit_ = unit_factor(last_unit_cell_ = cell);
    if (!last_unit_ && !is_missing(cell) && layout_.evidence == Evidence::none && !layout_.to_mg_dl)
      return std::nullopt;
    if (last_unit_) return unit_of(last_unit_);
    return unit_of(layout_.to_mg_dl ? layout_.to_mg_dl : options_.to_mg_dl);
  }

  [[nodiscard]] bool has_original() const {
    return !is_missing(section_[layout_.original]) && unit_factor(section_[layout_.original_unit]);
  }

  /// Of SDTM's results in words, only one beyond a limit is a reading.
  [[nodiscard]] std::size_t glucose_column() const {
    if (has_original()) return *layout_.original;
    const std::string_view text = section_[layout_.result_text];
    const bool is_limit = !text.empty() && (limit_of(text) || split_censoring(text).first != CellKind::exact);
    return is_limit && is_missing(section_[layout_.glucose]) ? *layout_.result_text : layout_.glucose;
  }

  /// xDrip sends 38 for a fault. It is a real low only where another uploader is named. No sensor reads 999.
  [[nodiscard]] bool is_marked_as_fault(double mg_dl) const {
    constexpr double highest_in_nightscout = 1000;
    if (mg_dl != 38) return mg_dl == 999 || (is_nightscouts_ && mg_dl > highest_in_nightscout);
    const std::string device = lower(section_[layout_.device]);
    return layout_.name == "xDrip" || contains(device, "xdrip") || (is_nightscouts_ && device.empty());
  }

  /// A reading beyond a sensor's limit counts as that limit.
  [[nodiscard]] std::pair<double, Unit> row_value(Unit unit) const {
    const std::size_t column = glucose_column();
    const std::string_view cell = section_[column];
    const char decimal =
        section_.row.is_typed(column) ? '.' : options_.format.decimal.value_or(contains(cell, ",") ? ',' : '.');
    std::optional<double> value = parse_number(cell, decimal);
    if (const auto limit = value ? std::nullopt : limit_of(cell)) return {*limit, Unit::limit};
    if (!value) value = parse_number(split_censoring(cell).second, decimal);
    if (!value) throw section_.error(column, "is not a glucose value");
    if (*value == 0 && section_[layout_.limit_flag] == "1") return {high_reading, Unit::limit};
    if (*value == 0 && section_[layout_.limit_flag] == "2") return {low_reading, Unit::limit};
    if (*value > (unit == Unit::mmol_l ? max_mmol_l : max_mg_dl) && !is_marked_as_fault(*value))
      throw section_.error(column, "is too high for glucose in this file's unit");
    return {*value, unit};
  }

  /// Looks for the subjects' column if none has its name, or if the one that has leaves several values at a time.
  void check_subjects() {
    if (layout_.id_is_settled || readings_.empty()) return;
    if (layout_.id) refuse_ids_at_two_sites(start_);
    if (layout_.id && !are_mixed(series_by_label(readings_, ids_))) return;
    std::optional<SubjectColumn> found = find_subject_column(start_, kept_, readings_);
    if (!found) return;
    const std::string& heading = section_.headings[found->column];
    notes_.push_back(fmt::format("{}: column '{}' tells {} subjects apart ({} names another)", section_.row.name(),
                                 excerpt(heading), found->labels.texts().size(), option_name("columns", "id=COLUMN")));
    ids_ = std::move(found->labels);
    id_column_ = found->column;
  }

  void hand_out_readings() {
    std::vector<std::string> ids{""};
    if (!ids_.texts().empty()) ids.assign(ids_.texts().begin(), ids_.texts().end());
    std::ranges::transform(ids, ids.begin(), plain_id);
    if (id_column_ && !layout_.id_is_settled && are_names(ids, section_.headings[*id_column_]))
      content_.names.insert(ids.begin(), ids.end());
    const bool lacks_ids = ids.size() > 1 || !ids[0].empty();
    if (!offsets_.empty()) offsets_.resize(readings_.size(), unknown_offset);
    // Rows come in runs of one subject, so the maps are searched once for each run.
    for (std::size_t begin = 0, end = 0; begin < readings_.size(); begin = end) {
      while (end < readings_.size() && subject_of(end) == subject_of(begin) && is_code(end) == is_code(begin)) ++end;
      const std::string& id = ids[subject_of(begin)];
      if (is_code(begin) || (id.empty() && lacks_ids)) {
        content_.dropped[is_code(begin) ? error_code : "no subject id"] += static_cast<Index>(end - begin);
        continue;
      }
      const auto run = [&](const auto& values) { return std::span(values).subspan(begin, end - begin); };
      content_.add(id, run(readings_), offsets_.empty() ? std::span<const UtcOffset>() : run(offsets_));
      if (std::ranges::count(run(units_), Unit::mmol_l) > 0) content_.millimolar.insert(id);
    }
    content_.names_a_sensor = layout_.evidence == Evidence::sensor || kinds_.evidence() == Evidence::sensor;
  }

  [[nodiscard]] std::size_t subject_of(std::size_t reading) const {
    return ids_.places().empty() ? 0 : ids_.places()[reading];
  }
  [[nodiscard]] bool is_code(std::size_t reading) const {
    return is_nightscouts_ && units_[reading] == Unit::mg_dl && readings_[reading].glucose <= highest_error_code;
  }

  Section& section_;
  const Section start_;
  const Layout& layout_;
  const ReadOptions& options_;
  Clock& clock_;
  Notes& notes_;
  RecordKinds kinds_;
  FileContent content_;
  bool is_nightscouts_ = layout_.name == "Nightscout";
  Column id_column_ = layout_.id;
  bool sorts_specimens_ = has_interstitial_rows(start_);
  std::string last_unit_cell_;
  std::optional<double> last_unit_;

  std::vector<bool> kept_;  ///< For each row. The others are for each reading.
  std::vector<Reading> readings_;
  std::vector<Unit> units_;
  std::vector<UtcOffset> offsets_;  ///< Empty until one is known.
  CellCodes ids_;
};

}  // namespace

FileContent read_section(Section& section, const ReadOptions& options, Clock& clock, Notes& notes) {
  Layout& layout = section.layout;
  if (layout.id && !layout.id_is_settled && numbers_the_rows(section, *layout.id)) layout.id.reset();
  return SectionReader(section, options, clock, notes).read();
}

}  // namespace driftmix::cgm
