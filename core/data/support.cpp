#include "core/data/support.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

std::optional<double> bound_in(const std::string& text) {
  const std::string word = lower(text);
  if (word == "inf" || word == "+inf") return HUGE_VAL;
  return word == "-inf" ? -HUGE_VAL : to_number(word);
}

Interval parse_interval(std::string_view text) {
  const std::vector<std::string> ends = split(text, ',');
  const auto low = bound_in(ends.front());
  const auto high = bound_in(ends.back());
  if (ends.size() != 2 || !low || !high || !(*low < *high))
    throw InputError("{} takes a lower and a higher bound, such as 0,inf, not '{}'", option_name("support"),
                     excerpt(text));
  return {*low, *high};
}

}  // namespace

std::string Interval::text() const { return fmt::format("{},{}", low, high); }

bool Interval::has_on_an_end(const VectorView& values) const {
  return (values.array() == low || values.array() == high).any();
}

Face face_of(const Vector& x, const Support& support) {
  Face face(x.size(), '.');
  for (Index j = 0; j < x.size(); ++j) {
    if (x[j] == support[j].low) face[j] = 'l';
    if (x[j] == support[j].high) face[j] = 'h';
  }
  return face;
}

std::map<Face, Indices> rows_by_face(const Matrix& x, const Support& support) {
  std::map<Face, Indices> rows;
  for (Index i = 0; i < x.rows(); ++i) rows[face_of(x.row(i), support)].push_back(i);
  return rows;
}

Support as_given(const GivenSupport& given, Index dim) {
  Support support(dim);
  for (Index j = 0; j < std::min(dim, count(given)); ++j) support[j] = given[j].value_or(Interval());
  return support;
}

GivenSupport parse_support(const std::vector<std::string>& words, const Columns& columns) {
  if (words.empty()) return {};
  const std::vector<std::string>& names = columns.values;
  GivenSupport support(names.size());
  std::optional<Interval> of_all;
  for (const std::string& word : words) {
    const std::size_t equals = word.rfind('=');
    std::optional<Interval>* place = &of_all;
    if (equals != std::string::npos) {
      const std::string name(trim(word.substr(0, equals)));
      auto found = std::ranges::find(names, name);
      if (found == names.end()) found = std::ranges::find(names, lower(name), lower);
      if (found == names.end()) throw unknown_name("value column", name, names);
      place = &support[found - names.begin()];
    }
    if (place->has_value()) throw InputError("{} is given twice for the same values", option_name("support"));
    *place = parse_interval(word.substr(equals + 1));
  }
  for (std::optional<Interval>& interval : support) interval = interval ? interval : of_all;
  return support;
}

Interval natural_bounds(const Vector& values) {
  if (values.minCoeff() < 0) return {};
  for (const double high : {1.0, 100.0}) {
    if (values.maxCoeff() <= high) return {0, high};
  }
  return {0, HUGE_VAL};
}

}  // namespace driftmix
