#include "core/io/json.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/math/linalg.hpp"
#include "core/math/spline.hpp"

namespace driftmix {
namespace {

void check_nesting(std::string_view text) {
  constexpr int max_depth = 32;
  int depth = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (quoted && c == '\\') ++i;
    if (c == '"') quoted = !quoted;
    if (quoted) continue;
    if (c == ']' || c == '}') --depth;
    if ((c == '[' || c == '{') && ++depth > max_depth) throw InputError("JSON is nested over {} deep", max_depth);
  }
}

Vector numbers_of(const Json& list, const char* key, Index size) {
  if (!list.is_array() || list.empty() || (size != any_size && count(list) != size)) {
    throw InputError("'{}' has the wrong length", key);
  }
  Vector values(count(list));
  for (Index i = 0; i < values.size(); ++i) {
    if (!list[i].is_number()) throw InputError("'{}' holds something other than a number", key);
    values[i] = list[i].get<double>();
  }
  return values;
}

}  // namespace

Json parse_json(std::string_view text) {
  check_nesting(text);
  try {
    return Json::parse(text);
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    throw InputError("not valid JSON: {}", excerpt(message.substr(message.find(' ') + 1), 160));
  }
}

std::string dump_json(const Json& value, int indent) {
  return value.dump(indent, ' ', false, Json::error_handler_t::replace);
}

Json save_vector(const Vector& values) { return std::vector<double>(values.begin(), values.end()); }

Json save_matrix(const Matrix& values) {
  Json rows = Json::array();
  for (Index i = 0; i < values.rows(); ++i) rows.push_back(save_vector(values.row(i)));
  return rows;
}

void expect(bool condition, std::string_view problem) {
  if (!condition) throw InputError("{}", problem);
}

void expect_simplex(const Vector& weights) {
  expect(weights.minCoeff() >= 0 && std::abs(weights.sum() - 1) < 1e-6, "weights are negative or do not sum to one");
}

Vector load_vector(const Json& parent, const char* key, Index size) { return numbers_of(parent.at(key), key, size); }

Matrix load_matrix(const Json& parent, const char* key, Index rows, Index cols) {
  const Json& list = parent.at(key);
  if (!list.is_array() || list.empty() || (rows != any_size && count(list) != rows)) {
    throw InputError("'{}' has the wrong number of rows", key);
  }
  if (cols == any_size) cols = count(list[0]);
  if (std::any_of(list.begin(), list.end(), [&](const Json& row) { return count(row) != cols; })) {
    throw InputError("'{}' has a row of the wrong length", key);
  }
  Matrix values(count(list), cols);
  for (Index i = 0; i < values.rows(); ++i) values.row(i) = numbers_of(list[i], key, cols);
  if (values.cwiseAbs().maxCoeff() > 1e30) throw InputError("'{}' holds a number out of range", key);
  return values;
}

Matrix load_results(const Json& parent, const char* key, Index cols) {
  const Json rows = parent.value(key, Json::array());
  return Matrix::NullaryExpr(count(rows), cols, [&](Index i, Index j) {
    const Json& cell = rows.at(i).at(j);
    return cell.is_null() ? NAN : cell.get<double>();
  });
}

Vector load_times(const Json& parent, const char* key) {
  Vector times = load_vector(parent, key);
  if (times[0] < 0 || times[times.size() - 1] > 1 ||
      std::adjacent_find(times.begin(), times.end(), std::greater_equal()) != times.end()) {
    throw InputError("'{}' does not ascend within [0, 1]", key);
  }
  return times;
}

Matrix load_covariance(const Json& parent, const char* key, Index dim) {
  Matrix covariance = load_matrix(parent, key, dim, dim);
  Matrix factor = covariance;
  if (!covariance.isApprox(covariance.transpose(), 1e-9) || !invert_factor_in_place(factor)) {
    throw InputError("'{}' is not symmetric and positive definite", key);
  }
  return covariance;
}

Index load_integer(const Json& parent, const char* key, Index min, Index max) {
  const Json& value = parent.at(key);
  if (!value.is_number_integer() || value.get<Index>() < min || value.get<Index>() > max) {
    throw InputError("'{}' is not a whole number from {} to {}", key, min, max);
  }
  return value.get<Index>();
}

Json save_spline_basis(const SplineBasis& basis) {
  return {{"degree", basis.degree}, {"knots", save_vector(basis.knots)}};
}

SplineBasis load_spline_basis(const Json& saved) {
  SplineBasis basis{static_cast<int>(load_integer(saved, "degree", 0, 3)),
                    saved.at("knots").empty() ? Vector() : load_times(saved, "knots")};
  expect((basis.knots.array() > 1e-12 && basis.knots.array() < 1).all(), "a spline has a knot at an end");
  return basis;
}

Json save_spline(const Spline& spline) {
  Json saved = save_spline_basis(spline.basis);
  saved["coefficients"] = save_matrix(spline.coefficients);
  return saved;
}

Spline load_spline(const Json& saved, Index outputs) {
  const SplineBasis basis = load_spline_basis(saved);
  return {basis, load_matrix(saved, "coefficients", outputs, basis.size())};
}

}  // namespace driftmix
