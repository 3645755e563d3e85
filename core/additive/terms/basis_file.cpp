#include "core/additive/terms/basis_file.hpp"

namespace driftmix {
namespace {

Json save_axis(const Axis& axis) {
  Json saved = save_spline_basis(axis.splines);
  saved.update({{"covariate", axis.covariate}, {"levels", axis.levels}});
  return saved;
}

Axis load_axis(const Json& saved) {
  return {load_integer(saved, "covariate", Axis::time, most_covariates - 1), load_spline_basis(saved),
          load_integer(saved, "levels", 0, most_levels)};
}

}  // namespace

// An axis that came before is saved as its place among the distinct ones.
Json save_basis(const AdditiveBasis& basis) {
  std::vector<Json> distinct;
  const auto once = [&](const Axis& axis) -> Json {
    const Json own = save_axis(axis);
    const auto earlier = std::ranges::find(distinct, own);
    return earlier == distinct.end() ? distinct.emplace_back(own) : Json(earlier - distinct.begin());
  };
  Json saved = Json::array();
  for (const Term& term : basis.terms()) saved.push_back(Json::array({once(term.first), once(term.second)}));
  return saved;
}

AdditiveBasis load_basis(const Json& saved) {
  constexpr Index most_functions = 10000;
  std::vector<Axis> distinct;
  const auto axis = [&](const Json& own) -> Axis {
    if (own.is_object()) return distinct.emplace_back(load_axis(own));
    return distinct[load_integer({{"axis", own}}, "axis", 0, count(distinct) - 1)];
  };
  std::vector<Term> terms;
  for (const Json& axes : saved) terms.push_back({axis(axes.at(0)), axis(axes.at(1))});
  AdditiveBasis basis(terms);
  expect(count(terms) >= AdditiveBasis::baseline_terms && basis.size() <= most_functions,
         "a regression has too few or too many terms");
  return basis;
}

// Terms that are zero are null, and last rows that are zero are left out. Errors that have a unit are whole numbers of
// it.
Json save_function(const AdditiveFunction& function, const AdditiveBasis& basis) {
  Json terms = Json::array();
  for (Index k = 0; basis.start(k) < function.coefficients.cols(); ++k) {
    const auto own = function.coefficients.middleCols(basis.start(k), basis.terms()[k].size());
    Index kept = own.rows();
    while (kept > 0 && own.row(kept - 1).isZero(0)) --kept;
    Json& rows = terms.emplace_back(kept == 0 ? Json() : save_matrix(own.topRows(kept)));
    for (std::size_t row = 1; row < rows.size() && function.error_unit > 0; ++row) {
      for (Json& entry : rows[row]) entry = std::llround(entry.get<double>() / function.error_unit);
    }
  }
  Json saved{{"usual", save_vector(function.usual)}, {"terms", terms}};
  if (function.error_unit > 0) saved["error_unit"] = function.error_unit;
  return saved;
}

AdditiveFunction load_function(const Json& saved, const AdditiveBasis& basis) {
  const Json& terms = saved.at("terms");
  const Vector usual = load_vector(saved, "usual");
  expect(terms.is_array() && terms.size() <= basis.terms().size(), "a function has the wrong number of terms");
  Index held = 0;
  std::vector<Matrix> parts;
  for (Index k = 0; k < count(terms); ++k) {
    const Index size = basis.terms()[k].size();
    parts.push_back(terms[k].is_null() ? Matrix() : load_matrix({{"term", terms[k]}}, "term", any_size, size));
    expect(parts.back().rows() <= usual.size(), "a term has the wrong length");
    held += parts.back().cols();
  }
  expect(usual.size() <= held + 1 && usual.norm() < 1e30, "a function's errors are out of range");
  AdditiveFunction function{Matrix::Zero(usual.size(), basis.start(count(terms))), usual};
  for (const Index k : indices_where(count(parts), [&](Index own) { return parts[own].size() > 0; }))
    function.coefficients.block(0, basis.start(k), parts[k].rows(), parts[k].cols()) = parts[k];
  function.error_unit = saved.value("error_unit", 0.0);
  expect(function.error_unit >= 0 && function.error_unit < 1e30, "a function's errors are out of range");
  if (function.error_unit > 0) function.coefficients.bottomRows(usual.size() - 1) *= function.error_unit;
  return function;
}

}  // namespace driftmix
