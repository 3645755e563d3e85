#include "casestudy/read/export_file.hpp"

#include <algorithm>
#include <utility>

#include "casestudy/read/layout.hpp"
#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix::cgm {
namespace {

constexpr double max_glucose = 3000;  // Above any that has been survived.

/// The value of a word for a reading beyond the sensor's range.
std::optional<double> limit_of(std::string_view cell) {
  static const std::vector<std::string> low{"low", "lo",    "niedrig", "nivel bajo", "bajo",
                                            "bas", "basse", "laag",    "basso",      "<40"};
  static const std::vector<std::string> high{"high", "hi",    "hoch", "nivel alto",      "alto",
                                             "haut", "haute", "hoog", "\u00e9lev\u00e9", "\u00c9lev\u00e9",
                                             ">400"};
  if (std::ranges::count(low, lower(cell)) > 0) return low_reading;
  if (std::ranges::count(high, lower(cell)) > 0) return high_reading;
  return std::nullopt;
}

class ExportReader {
 public:
  ExportReader(CsvReader reader, Layout layout, const ReadOptions& options, Notes& notes)
      : reader_(std::move(reader)),
        layout_(std::move(layout)),
        headings_(reader_.row()),
        options_(options),
        notes_(notes),
        content_{.layout = layout_.name, .relative_days = layout_.relative_days} {}

  FileContent read() {
    while (reader_.next()) {
      if (starts_section()) continue;
      ++content_.rows;
      if (const char* reason = add_row()) ++content_.dropped[reason];
    }
    convert_units();
    return std::move(content_);
  }

 private:
  /// CareLink repeats its header for each device, and joined files repeat theirs.
  bool starts_section() {
    if (reader_[0].starts_with("---")) return true;
    const std::string_view time = reader_[layout_.time];
    if (time.empty() || std::ranges::any_of(time, is_digit)) return false;
    auto layout = recognise_layout(reader_.row());
    if (layout) {
      layout_ = std::move(*layout);
      headings_ = reader_.row();
    }
    return layout.has_value();
  }

  [[nodiscard]] InputError error(std::size_t column, std::string_view problem) const {
    // A cell of words may be a name, which must not be repeated.
    const bool shown = std::ranges::any_of(reader_[column], is_digit);
    return reader_.error(column, headings_[column],
                         fmt::format("{} {}", shown ? "'" + excerpt(reader_[column]) + "'" : "the cell", problem));
  }

  [[nodiscard]] bool is_reading(const CsvReader& row) const {
    if (!layout_.type) return true;
    const std::string type = lower(row[*layout_.type]);
    return std::ranges::count(layout_.reading_types, type == "0.0" ? "0" : type) > 0;
  }

  /// Returns why the row is no reading, or null once it is added.
  const char* add_row() {
    if (reader_.filled_size() > headings_.size() && layout_.name != "CareLink" && is_reading(reader_)) {
      throw reader_.error(
          headings_.size(), "",
          "the row has more cells than the header; quote decimal commas, or give " + option_name("delimiter"));
    }
    if (!is_reading(reader_)) return "not a sensor reading (scan, fingerstick, event or setting)";
    const std::string_view cell = reader_[layout_.glucose];
    if (is_missing(cell)) return "no sensor glucose";
    const std::size_t column =
        layout_.adjusted_time && !is_missing(reader_[*layout_.adjusted_time]) ? *layout_.adjusted_time : layout_.time;
    if (is_missing(reader_[column]) || (layout_.clock && is_missing(reader_[*layout_.clock]))) return "no time";
    if (layout_.id && reader_[*layout_.id].empty()) return "no subject id";

    auto value = parse_number(cell, options_.format.decimal.value_or(contains(cell, ",") ? ',' : '.'));
    const std::string_view flag = layout_.limit_flag ? reader_[*layout_.limit_flag] : "";
    const auto limit = !value                       ? limit_of(cell)
                       : *value == 0 && flag == "1" ? high_reading
                       : *value == 0 && flag == "2" ? low_reading
                                                    : std::optional<double>();
    if (!value && !limit) throw error(layout_.glucose, "is not a glucose value");
    if (!limit && *value <= 0) return "error code in place of glucose";
    auto factor = layout_.unit ? unit_factor(reader_[*layout_.unit]) : std::nullopt;
    if (!factor) factor = layout_.to_mg_dl ? layout_.to_mg_dl : options_.to_mg_dl;
    if (!limit && *value * factor.value_or(1) > (factor > 1 ? max_glucose / 3 : max_glucose))
      throw error(layout_.glucose, "is too high for glucose in this file's unit");
    // Until the whole file shows its unit, values without one are kept negative.
    const double glucose = limit ? *limit : *value * factor.value_or(-1);
    content_.unit_known = content_.unit_known && glucose > 0;

    const std::string_view id = layout_.id ? reader_[*layout_.id] : "";
    if (current_ == nullptr || id != current_id_) current_ = &content_.readings[plain_id(current_id_ = id)];
    current_->push_back({static_cast<std::int64_t>(std::floor(seconds(column) + 1e-6)), glucose});
    return nullptr;
  }

  double seconds(std::size_t column) {
    double clock = 0;
    if (layout_.clock) {
      const auto time = scan_clock(reader_[*layout_.clock]);
      if (!time && scan_date(reader_[*layout_.clock])) return dated_seconds(*layout_.clock);
      if (!time) throw error(*layout_.clock, "is not a time of day");
      clock = *time;
    }
    if (!layout_.relative_days) return dated_seconds(column, layout_.clock.has_value()) + clock;
    const auto days = to_number(reader_[column]);
    if (!days || std::abs(*days) > 1e5) throw error(column, "is not a number of days");
    return enrolment_time + *days * seconds_per_day + clock;
  }

  double dated_seconds(std::size_t column, bool day_only = false) {
    auto date = scan_date(reader_[column]);
    if (const auto serial = date ? std::nullopt : to_number(reader_[column]); serial > 32000 && serial < 73000) {
      if (!std::exchange(serial_dates_, true))
        notes_.push_back(reader_.name() + ": read its times as a spreadsheet's days since 1899-12-30");
      return std::round(((day_only ? std::floor(*serial) : *serial) - 25569) * seconds_per_day);
    }
    if (!date) throw error(column, "is not a date and time");
    if (day_only) date->clock = 0;
    if (!date->order && !order_) order_ = find_order(column);
    const auto local = date->local_seconds(order_.value_or(DateOrder::ymd));
    if (!local)
      throw error(column,
                  "is not a date, or not in the order of the others; mend it, or give " + option_name("date_order"));
    return *local;
  }

  DateOrder find_order(std::size_t column) {
    DateOrderVote vote;
    CsvReader row = reader_;
    do {
      auto date = scan_date(row[column]);
      if (date && layout_.clock) date->clock = scan_clock(row[*layout_.clock]).value_or(date->clock);
      if (date && !is_missing(row[layout_.glucose])) vote.add(*date);
    } while (row.next());
    return settle_date_order(vote, options_.format, reader_, column, headings_[column], notes_);
  }

  /// The two units do not overlap in practice: 33 mmol/L is past every sensor's range, and 33 mg/dL below it.
  void convert_units() {
    Index small = 0;
    Index total = 0;
    for (const auto& entry : content_.readings) {
      small +=
          std::ranges::count_if(entry.second, [](const Reading& reading) { return std::abs(reading.glucose) < 34; });
      total += count(entry.second);
    }
    const bool millimolar = 2 * small > total;
    if (millimolar && content_.unit_known)
      throw InputError("{}: the unit is given as mg/dL, but the values look like mmol/L", reader_.name());
    if (millimolar)
      notes_.push_back(fmt::format("{} names no unit; its values can only be mmol/L ({} overrides this)",
                                   reader_.name(), option_name("units")));
    for (auto& [id, readings] : content_.readings) {
      const auto unitless_small =
          std::ranges::count_if(readings, [](const Reading& r) { return r.glucose < 0 && r.glucose > -34; });
      if (readings.size() >= 10 && !content_.unit_known && (2 * unitless_small > count(readings)) != millimolar) {
        throw InputError(
            "{}: subject '{}' seems to have another unit than the rest; add a 'unit' column, or split the file",
            reader_.name(), excerpt(id));
      }
      for (Reading& reading : readings) {
        const double factor = reading.glucose > 0 ? 1 : millimolar ? -mg_dl_per_mmol_l : -1;
        reading.glucose = std::round(reading.glucose * factor * 1e6) / 1e6;  // Drops the noise of the conversion.
      }
    }
  }

  CsvReader reader_;
  Layout layout_;
  std::vector<std::string> headings_;
  const ReadOptions& options_;
  Notes& notes_;
  FileContent content_;
  std::optional<DateOrder> order_;
  bool serial_dates_ = false;
  std::string current_id_;
  std::vector<Reading>* current_ = nullptr;
};

}  // namespace

std::optional<FileContent> parse_export(std::string_view text, const std::string& name, const ReadOptions& options,
                                        Notes& notes) {
  constexpr int header_rows = 100;
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first != std::string_view::npos && (text[first] == '[' || text[first] == '{'))
    return parse_nightscout(text, name);
  CsvReader reader(text, name, options.format.delimiter);
  std::optional<Layout> layout;
  try {
    for (int row = 0; row < header_rows && !layout && reader.next(); ++row) layout = recognise_layout(reader.row());
  } catch (const InputError&) {
    return std::nullopt;  // Prose with a stray quote is no table.
  }
  if (!layout) return std::nullopt;
  return ExportReader(std::move(reader), std::move(*layout), options, notes).read();
}

}  // namespace driftmix::cgm
