#include "core/data/frame.hpp"

#include <algorithm>

#include "core/base/error.hpp"

namespace driftmix {

std::string_view Frame::Column::text(Index row) const {
  if (std::isnan(values[row])) return {};
  return labels.at(static_cast<std::size_t>(values[row]));
}

void Frame::append(Column column) {
  if (!columns_.empty() && count(column.values) != rows()) throw std::logic_error("a column has the wrong length");
  has_kind_.push_back(!column.values.empty());
  columns_.push_back(std::move(column));
}

std::vector<std::string> Frame::names() const {
  std::vector<std::string> result;
  std::ranges::transform(columns_, std::back_inserter(result), &Column::name);
  return result;
}

const Frame::Column& Frame::operator[](std::string_view name) const {
  const auto found = std::ranges::find(columns_, name, &Column::name);
  if (found == columns_.end()) throw unknown_name("column", name, names());
  return *found;
}

void Frame::add_column(std::string_view name) { append({std::string(name)}); }

void Frame::add_column(const std::vector<std::string>& names) {
  for (const std::string& name : names) add_column(name);
}

Frame::Column& Frame::next_column() {
  if (filled_ == columns_.size()) throw std::logic_error("a row has too many cells");
  return columns_[filled_];
}

void Frame::add(Cell cell) {
  Column& column = next_column();
  if (!std::isnan(cell.value)) {
    if (has_kind_[filled_] && column.kind != cell.kind)
      throw std::logic_error(fmt::format("column '{}' has cells of two kinds", column.name));
    column.kind = cell.kind;
    has_kind_[filled_] = true;
  }
  column.values.push_back(cell.value);
  ++filled_;
}

void Frame::add(std::string_view text) {
  std::vector<std::string>& labels = next_column().labels;
  if (labels.empty() || labels.back() != text) labels.emplace_back(text);  // Long tables repeat their labels in runs.
  add(Cell{Kind::text, static_cast<double>(labels.size() - 1)});
}

void Frame::add(const Vector& numbers) {
  for (const double number : numbers) add(number);
}

void Frame::end_row() {
  if (filled_ != columns_.size()) throw std::logic_error("a row has too few cells");
  filled_ = 0;
}

Frame::Kind kind_named(const std::string& name) {
  const auto found = std::ranges::find(kind_names, name);
  if (found == kind_names.end()) throw unknown_name("type", name, kind_names);
  return static_cast<Frame::Kind>(found - kind_names.begin());
}

Frame join_frames(const std::vector<Frame>& parts) {
  std::vector<Frame::Column> columns;
  Index rows = 0;
  for (const Frame& part : parts) {
    for (std::size_t j = 0; j < part.columns().size(); ++j) {
      const Frame::Column& own = part.columns()[j];
      if (j == columns.size()) columns.push_back({own.name, own.kind});
      Frame::Column& whole = columns[j];
      whole.values.resize(rows, Frame::missing);
      if (own.kind != Frame::Kind::number) whole.kind = own.kind;
      for (const double value : own.values) whole.values.push_back(value + static_cast<double>(whole.labels.size()));
      whole.labels.insert(whole.labels.end(), own.labels.begin(), own.labels.end());
    }
    rows += part.rows();
  }
  Frame joined;
  for (Frame::Column& column : columns) {
    column.values.resize(rows, Frame::missing);
    joined.append(std::move(column));
  }
  return joined;
}

Frame stack_frames(const std::string& heading, const std::vector<std::string>& labels,
                   const std::vector<Frame>& parts) {
  Frame::Column first{heading, Frame::Kind::text, {}, labels};
  for (Index p = 0; p < count(parts); ++p)
    first.values.resize(first.values.size() + parts[p].rows(), static_cast<double>(p));
  const Frame joined = join_frames(parts);
  Frame stacked;
  stacked.append(std::move(first));
  for (const Frame::Column& column : joined.columns()) stacked.append(column);
  return stacked;
}

Frame side_by_side(Frame left, const Frame& right) {
  for (const Frame::Column& column : right.columns()) left.append(column);
  return left;
}

std::vector<std::string> numbered(std::string_view stem, Index count) {
  std::vector<std::string> names;
  for (Index i = 1; i <= count; ++i) names.push_back(fmt::format("{}{}", stem, i));
  return names;
}

}  // namespace driftmix
