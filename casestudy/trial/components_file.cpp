#include "casestudy/trial/components_file.hpp"

#include "core/base/strings.hpp"
#include "core/math/linalg.hpp"

namespace driftmix::cgm {
namespace {

const std::vector<std::string> terms{"mean_glucose", "var_glucose", "mean_rate", "var_rate", "cov_glucose_rate"};

}  // namespace

Frame component_frame(const std::vector<Analysis>& analyses) {
  Frame table("analysis", "component", terms);
  for (const Analysis& analysis : analyses) {
    const Components& components = analysis.model.components();
    for (Index s = 0; s < components.size(); ++s) {
      const Matrix& c = components.covariances[s];
      const Vector rate = analysis.view != bivariate ? Vector(Vector::Constant(3, NAN))
                                                     : to_vector({components.means(1, s), c(1, 1), c(0, 1)});
      table.row(analysis.name(), s + 1, components.means(0, s), c(0, 0), rate);
    }
  }
  return table;
}

std::optional<Components> read_components(const Table& table, Index dim) {
  const std::vector<std::string> analyses = table.texts(table.column("analysis"));
  Indices rows;
  for (Index i = 0; i < table.rows(); ++i) {
    const std::string name = lower(analyses[i]);
    if (std::ranges::count(view_names, name) == 0)
      throw InputError("{}: {}", table.name(), unknown_name("analysis", name, view_names).what());
    if (name == view_names[dim - 1]) rows.push_back(i);
  }
  if (rows.empty()) return std::nullopt;
  if (rows.size() > 100) throw InputError("{} has over 100 components", table.name());
  Matrix values(count(rows), dim == 1 ? 2 : 5);
  for (Index j = 0; j < values.cols(); ++j) values.col(j) = table.numbers(table.column(terms[j]))(rows);
  Components components{Matrix(dim, values.rows()), {}};
  for (Index s = 0; s < values.rows(); ++s) {
    const Vector v = values.row(s);
    components.means.col(s) = dim == 1 ? Vector(v.head(1)) : to_vector({v[0], v[2]});
    components.covariances.emplace_back(dim == 1 ? Matrix(v.tail(1)) : Matrix{{v[1], v[4]}, {v[4], v[3]}});
    Matrix factor = components.covariances.back();
    if (v.hasNaN() || v.cwiseAbs().maxCoeff() > 1e9 || !invert_factor_in_place(factor)) {
      throw InputError("{}: row {} lacks a value, is out of range, or has no positive definite covariance",
                       table.name(), rows[s] + 1);
    }
  }
  return components;
}

}  // namespace driftmix::cgm
