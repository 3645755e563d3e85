
#include "core/base/parallel.hpp"
#include "core/distributions/distribution.hpp"
#include "harness/contract/checker.hpp"

namespace driftmix {
namespace {

/// Two correlated clusters that move, at uneven times and with unequal numbers of rows.
Series example_data(Index dim) {
  const std::vector<double> times{2, 3, 5.5, 6, 9};
  Rng rng(11, "contract", dim);
  Series data(Vector(230), rng.normal_matrix(230, dim));
  for (Index i = 0; i < data.size(); ++i) {
    data.t[i] = times[rng.below(count(times))];
    if (dim > 1) data.x(i, 1) += 0.8 * data.x(i, 0);
    data.x.row(i).array() += rng.uniform() < 0.4 ? 0.3 * data.t[i] : 5;
  }
  return data;
}

/// The mass of the density below `corner`, by the midpoint rule on a box that reaches well past the draws.
double mass_below(const Distribution& distribution, const Matrix& draws, const Vector& corner) {
  const Index d = distribution.dim();
  const Index side = d == 1 ? 4000 : 160;
  const Vector margin = (draws.colwise().maxCoeff() - draws.colwise().minCoeff()) / 4;
  const Vector low = draws.colwise().minCoeff().transpose() - margin;
  const Vector step = (corner.cwiseMin(draws.colwise().maxCoeff().transpose() + margin) - low) / side;
  Matrix grid(d == 1 ? side : side * side, d);
  for (Index i = 0; i < grid.rows(); ++i) {
    for (Index j = 0; j < d; ++j)
      grid(i, j) = low[j] + (static_cast<double>(j == 0 ? i % side : i / side) + 0.5) * step[j];
  }
  return distribution.pdf(grid).sum() * step.prod();
}

void check_distribution(const ContractChecker& checker, const Model& model, double t) {
  const Matrix& x = checker.data.x;
  const Index d = x.cols();
  const auto draws = [&] {
    Rng rng(5);
    return model.at(t)->sample(8000, rng);
  };
  const Matrix corners = x.topRows(4);
  const auto at = [&](const char* name) { return fmt::format("{} (t = {})", name, t); };
  checker.check(at("the density integrates to one"), d == 1 ? 1e-3 : 5e-3,
                [&] { return std::abs(mass_below(*model.at(t), draws(), Vector::Constant(d, INFINITY)) - 1); });
  checker.check(at("the CDF is the density's integral"), d == 1 ? 1e-3 : 0.01, [&] {
    const Matrix box = draws();
    Vector integrals(corners.rows());
    for (Index i = 0; i < corners.rows(); ++i) integrals[i] = mass_below(*model.at(t), box, corners.row(i));
    return largest_error(integrals - model.at(t)->cdf(corners));
  });
  checker.check(at("samples follow the CDF"), 0.025,
                [&] { return largest_error(empirical_cdf(draws(), x.topRows(12)) - model.at(t)->cdf(x.topRows(12))); });
  if (d > 1) return;
  const Vector p = Eigen::Vector4d(0.01, 0.3, 0.5, 0.97);
  checker.check(at("quantiles invert the CDF"), 1e-5,
                [&] { return largest_error(model.at(t)->cdf(model.at(t)->quantile(p)) - p); });
}

void check_invariances(const ContractChecker& checker, const Model& model) {
  const Series& data = checker.data;
  checker.check("row order and threads do not matter", 0, [&] {
    const int threads = thread_count();
    set_threads(threads == 1 ? 2 : 1);
    const Model other = fit(checker.method, data.select(Rng(9).permutation(data.size())), checker.request);
    set_threads(threads);
    return model_gap(model, other, data);
  });
  checker.check("units do not matter", 1e-5, [&] {
    const Vector units = Eigen::Vector2d(18.016, 1e-3).head(data.dim());
    const Series scaled(data.t.array() * 86400 + 1e6, (data.x * units.asDiagonal()).array() + 40);
    // A shift can make a natural bound appear, which is more than a change of units, so none is to be inferred.
    FitRequest unbounded = checker.request;
    unbounded.support.assign(data.dim(), Interval{});
    const Vector change =
        fit(checker.method, scaled, unbounded).logpdf(scaled.t, scaled.x) - model.logpdf(data.t, data.x);
    return largest_error(change.array() + std::log(units.prod()));
  });
}

/// For a method that gives no density.
void check_sampler(const ContractChecker& checker) {
  const Series& data = checker.data;
  const auto draws_of = [](const Model& model, std::uint64_t seed) {
    Rng rng(seed);
    return model.at(4.1)->sample(200, rng);
  };
  std::optional<Model> model;
  checker.check("fits, and gives finite draws", 0, [&] {
    return draws_of(model.emplace(fit(checker.method, data, checker.request)), 5).allFinite() ? 0 : 1;
  });
  if (!checker.checks.back().passed()) return;
  checker.check("the same seed gives the same draws", 0,
                [&] { return largest_error(draws_of(*model, 5) - draws_of(*model, 5)); });
  checker.check("another seed gives other draws", 0,
                [&] { return draws_of(*model, 5) == draws_of(*model, 6) ? 1 : 0; });
  checker.check("a second fit, to rows in another order, is the same", 0, [&] {
    const Model other = fit(checker.method, data.select(Rng(9).permutation(data.size())), checker.request);
    return largest_error(draws_of(*model, 5) - draws_of(other, 5));
  });
}

}  // namespace

std::vector<ContractCheck> check_contract(const Method& method, const Settings& settings) {
  std::vector<ContractCheck> checks;
  for (Index dim = 1; dim <= std::min<Index>(2, method.max_dim); ++dim) {
    const ContractChecker checker{method, {.settings = settings, .seed = 3}, example_data(dim), checks};
    if (!method.has_density) {
      check_sampler(checker);
      continue;
    }
    const std::optional<Model> model =
        checker.fitted("", checker.data, [&] { return fit(method, checker.data, checker.request); });
    if (!model) continue;
    for (const double t : {2.0, 4.1}) check_distribution(checker, *model, t);
    check_invariances(checker, *model);
    if (dim == 1) check_facts_of_data(checker);
  }
  return checks;
}

Frame contract_table(const std::vector<ContractCheck>& checks) {
  Frame table("check", "dim", "result", "error", "tolerance", "problem");
  for (const ContractCheck& check : checks)
    table.row(check.name, check.dim, check.passed() ? "pass" : "FAIL", check.error, check.tolerance, check.problem);
  return table;
}

}  // namespace driftmix
