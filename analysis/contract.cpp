#include "analysis/contract.hpp"

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/model/model_file.hpp"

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

double largest(const Matrix& differences) { return differences.hasNaN() ? NAN : differences.cwiseAbs().maxCoeff(); }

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

class Checker {
 public:
  Checker(const Method& method, const Settings& settings, Index dim, std::vector<ContractCheck>& checks)
      : method_(method), request_{.settings = settings, .seed = 3}, data_(example_data(dim)), checks_(checks) {}

  void run() {
    std::optional<Model> model;
    check("fits, with a finite density at its rows", 0, [&] {
      model = fit(method_, data_, request_);
      reference_ = model->logpdf(data_.t, data_.x);
      return reference_.allFinite() ? 0 : 1;
    });
    if (!checks_.back().passed()) return;
    for (const double t : {2.0, 4.1}) check_distribution(*model, t);
    check_invariances(*model);
  }

 private:
  void check(const std::string& name, double tolerance, const std::function<double()>& error) {
    try {
      checks_.push_back({name, data_.dim(), error(), tolerance});
    } catch (const std::exception& failure) {
      checks_.push_back({name, data_.dim(), NAN, tolerance, failure.what()});
    }
  }

  void check_distribution(const Model& model, double t) {
    const Index d = data_.dim();
    const auto draws = [&] {
      Rng rng(5);
      return model.at(t)->sample(8000, rng);
    };
    const Matrix corners = data_.x.topRows(4);
    const auto at = [&](const char* name) { return fmt::format("{} (t = {})", name, t); };
    check(at("the density integrates to one"), d == 1 ? 1e-3 : 5e-3,
          [&] { return std::abs(mass_below(*model.at(t), draws(), Vector::Constant(d, INFINITY)) - 1); });
    check(at("the CDF is the density's integral"), d == 1 ? 1e-3 : 0.01, [&] {
      const Matrix box = draws();
      Vector integrals(corners.rows());
      for (Index i = 0; i < corners.rows(); ++i) integrals[i] = mass_below(*model.at(t), box, corners.row(i));
      return largest(integrals - model.at(t)->cdf(corners));
    });
    check(at("samples follow the CDF"), 0.025,
          [&] { return largest(empirical_cdf(draws(), data_.x.topRows(12)) - model.at(t)->cdf(data_.x.topRows(12))); });
    if (d > 1) return;
    const Vector p = Eigen::Vector4d(0.01, 0.3, 0.5, 0.97);
    check(at("quantiles invert the CDF"), 1e-5,
          [&] { return largest(model.at(t)->cdf(model.at(t)->quantile(p)) - p); });
  }

  void check_invariances(const Model& model) {
    const auto change = [&](const Model& other) { return largest(other.logpdf(data_.t, data_.x) - reference_); };
    if (method_.load)
      check("a saved model reloads exactly", 0, [&] { return change(deserialise_model(serialise_model(model))); });
    check("row order and threads do not matter", 0, [&] {
      const int threads = thread_count();
      set_threads(threads == 1 ? 2 : 1);
      const Model other = fit(method_, data_.select(Rng(9).permutation(data_.size())), request_);
      set_threads(threads);
      return change(other);
    });
    check("units do not matter", 1e-5, [&] {
      const Vector units = Eigen::Vector2d(18.016, 1e-3).head(data_.dim());
      const Series scaled(data_.t.array() * 86400 + 1e6, (data_.x * units.asDiagonal()).array() + 40);
      // A shift can make a natural bound appear, which is more than a change of units, so none is to be inferred.
      FitRequest unbounded = request_;
      unbounded.support.assign(data_.dim(), Interval{});
      return largest((fit(method_, scaled, unbounded).logpdf(scaled.t, scaled.x) - reference_).array() +
                     std::log(units.prod()));
    });
  }

  const Method& method_;
  FitRequest request_;
  Series data_;
  Vector reference_;
  std::vector<ContractCheck>& checks_;
};

}  // namespace

std::vector<ContractCheck> check_contract(const Method& method, const Settings& settings) {
  std::vector<ContractCheck> checks;
  for (Index dim = 1; dim <= std::min<Index>(2, method.max_dim); ++dim) Checker(method, settings, dim, checks).run();
  return checks;
}

Frame contract_table(const std::vector<ContractCheck>& checks) {
  Frame table("check", "dim", "result", "error", "tolerance", "problem");
  for (const ContractCheck& check : checks)
    table.row(check.name, check.dim, check.passed() ? "pass" : "FAIL", check.error, check.tolerance, check.problem);
  return table;
}

}  // namespace driftmix
