// LEMON's network simplex solves the problem on a few arcs for each point. Its dual solution then prices all pairs, and
// the cheapest join the arcs, until none would lower the cost. The first arcs come from a smaller sample's solution.
#include "core/math/transport.hpp"
#include "core/math/small_matrix.hpp"

#define LEMON_ONLY_TEMPLATES
#include <lemon/network_simplex.h>
#include <lemon/static_graph.h>

#include "core/base/indices.hpp"
#include "core/base/parallel.hpp"

namespace driftmix {
namespace {

using Amount = std::int64_t;  // The simplex is exact only in integers.
using Amounts = std::vector<Amount>;
using Arc = std::pair<int, int>;
using Plan = std::vector<std::pair<Arc, Amount>>;

/// Whole shares of `total`, in proportion to the weights.
Amounts apportion(const Vector& weights, Amount total) {
  const double unit = static_cast<double>(total) / weights.sum();
  Amounts shares;
  double reached = 0;
  Amount given = 0;
  for (const double weight : weights) {
    reached += weight;
    shares.push_back(std::min<Amount>(std::llround(reached * unit), total) - given);
    given += shares.back();
  }
  shares.back() += total - given;
  return shares;
}

/// Keeps the few least of the prices that it is offered.
class Cheapest {
 public:
  void offer(double price, int point) {
    if (price >= kept_.back().first) return;
    kept_.back() = {price, point};
    for (std::size_t k = size - 1; k > 0 && kept_[k] < kept_[k - 1]; --k) std::swap(kept_[k], kept_[k - 1]);
  }
  [[nodiscard]] std::vector<int> points() const {
    std::vector<int> found;
    for (const auto& [price, point] : kept_) {
      if (price < HUGE_VAL) found.push_back(point);
    }
    return found;
  }

 private:
  static constexpr std::size_t size = 8;
  std::vector<std::pair<double, int>> kept_{size, {HUGE_VAL, 0}};
};

class TransportProblem {
 public:
  TransportProblem(PointCloud from, PointCloud to, GroundCost cost)
      : from_(std::move(from)), to_(std::move(to)), cost_(cost) {
    // A multiple of both sizes keeps equal weights exact.
    constexpr Amount least_total = Amount{1} << 40;
    total_ = n() * m() * (least_total / (n() * m()) + 1);
    supply_ = apportion(from_.w, total_);
    demand_ = apportion(to_.w, total_);
  }

  [[nodiscard]] double mean_cost(const Plan& plan) const {
    double sum = 0;
    for (const auto& [arc, moved] : plan) sum += static_cast<double>(moved) * cost_of(arc);
    return sum / static_cast<double>(total_);
  }

  Plan solve() {
    if (from_.x.cols() == 1) return plan_in_order();
    for (const auto& step : corner_rule(all_indices(n()), all_indices(m()))) arcs_.push_back(step.first);
    guess_potentials();
    add_cheapest_arcs();
    while (true) {
      throw_if_cancelled();
      Plan plan = solve_on_arcs();
      const std::size_t before = arcs_.size();
      const double gain = -add_cheapest_arcs();
      if (gain <= 2 * cost_unit_ || arcs_.size() == before) return plan;
    }
  }

 private:
  [[nodiscard]] Index n() const { return from_.x.rows(); }
  [[nodiscard]] Index m() const { return to_.x.rows(); }

  [[nodiscard]] double cost_of(Arc arc) const {
    const double square = (from_.x.row(arc.first) - to_.x.row(arc.second)).squaredNorm();
    return cost_ == GroundCost::distance ? std::sqrt(square) : square;
  }

  [[nodiscard]] Vector costs_to(const Matrix& targets, Index source) const {
    Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(targets.rows());
    for (Index k = 0; k < targets.cols(); ++k) squares += (targets.col(k).array() - from_.x(source, k)).square();
    if (cost_ == GroundCost::distance) squares = squares.sqrt();
    return squares;
  }

  /// The plan that fills the targets from the sources, both in the given order.
  [[nodiscard]] Plan corner_rule(const Indices& sources, const Indices& targets) const {
    Plan plan;
    Amounts wanted = demand_;
    auto target = targets.begin();
    for (const Index source : sources) {
      for (Amount left = supply_[source]; left > 0;) {
        while (wanted[*target] == 0) ++target;
        const Amount moved = std::min(left, wanted[*target]);
        plan.push_back({{source, *target}, moved});
        left -= moved;
        wanted[*target] -= moved;
      }
    }
    return plan;
  }

  /// On a line, the best plan keeps the order of the points.
  [[nodiscard]] Plan plan_in_order() const {
    const auto order_of = [](const Matrix& x) {
      Indices order = all_indices(x.rows());
      std::ranges::sort(order, {}, [&](Index row) { return x(row, 0); });
      return order;
    };
    return corner_rule(order_of(from_.x), order_of(to_.x));
  }

  void guess_potentials() {
    constexpr Index few_points = 100;
    constexpr Index thinning = 4;
    u_ = Vector::Zero(n());
    v_ = Vector::Zero(m());
    if (std::min(n(), m()) <= few_points) return;
    const auto thinned = [](const PointCloud& cloud) {
      const auto rows = Eigen::seq(0, cloud.x.rows() - 1, thinning);
      return PointCloud{cloud.x(rows, Eigen::indexing::all), cloud.w(rows)};
    };
    TransportProblem smaller(thinned(from_), thinned(to_), cost_);
    smaller.solve();
    v_.setConstant(HUGE_VAL);
    for (Index i = 0; i < n(); ++i) {
      u_[i] = (costs_to(smaller.to_.x, i) - smaller.v_).minCoeff();
      v_ = v_.array().min(costs_to(to_.x, i).array() - u_[i]);
    }
  }

  /// Adds each point's arcs of the least reduced cost, and returns the least of all.
  double add_cheapest_arcs() {
    std::vector<Cheapest> into(m());
    double least = 0;
    for (int i = 0; i < n(); ++i) {
      const Vector reduced = (costs_to(to_.x, i) - v_).array() - u_[i];
      least = std::min(least, reduced.minCoeff());
      Cheapest out;
      for (int j = 0; j < m(); ++j) {
        out.offer(reduced[j], j);
        into[j].offer(reduced[j], i);
      }
      for (const int j : out.points()) arcs_.emplace_back(i, j);
    }
    for (int j = 0; j < m(); ++j) {
      for (const int i : into[j].points()) arcs_.emplace_back(i, j);
    }
    std::ranges::sort(arcs_);
    arcs_.erase(std::unique(arcs_.begin(), arcs_.end()), arcs_.end());
    return least;
  }

  /// It also leaves the potentials.
  Plan solve_on_arcs() {
    using Graph = lemon::StaticDigraph;
    const auto sources = static_cast<int>(n());
    std::vector<Arc> between_nodes = arcs_;
    for (Arc& arc : between_nodes) arc.second += sources;
    Graph graph;
    graph.build(static_cast<int>(n() + m()), between_nodes.begin(), between_nodes.end());

    const Vector costs = Vector::NullaryExpr(count(arcs_), [&](Index a) { return cost_of(arcs_[a]); });
    cost_unit_ = std::max(costs.maxCoeff(), 1e-200) * 0x1p-40;
    Graph::ArcMap<Amount> whole_costs(graph);
    for (int a = 0; a < costs.size(); ++a) whole_costs[Graph::arc(a)] = std::llround(costs[a] / cost_unit_);
    Graph::NodeMap<Amount> supplies(graph);
    for (int i = 0; i < n(); ++i) supplies[Graph::node(i)] = supply_[i];
    for (int j = 0; j < m(); ++j) supplies[Graph::node(sources + j)] = -demand_[j];

    lemon::NetworkSimplex<Graph, Amount, Amount> simplex(graph);
    if (simplex.costMap(whole_costs).supplyMap(supplies).run() != simplex.OPTIMAL)
      throw std::logic_error("a transport problem has no solution");
    const auto potential = [&](int node) {
      return cost_unit_ * static_cast<double>(simplex.potential(Graph::node(node)) - simplex.potential(Graph::node(0)));
    };
    for (int i = 0; i < n(); ++i) u_[i] = -potential(i);
    for (int j = 0; j < m(); ++j) v_[j] = potential(sources + j);
    Plan plan;
    for (int a = 0; a < costs.size(); ++a) {
      if (const Amount moved = simplex.flow(Graph::arc(a)); moved > 0) plan.emplace_back(arcs_[a], moved);
    }
    return plan;
  }

  PointCloud from_;
  PointCloud to_;
  GroundCost cost_;
  Amount total_;
  Amounts supply_;
  Amounts demand_;
  std::vector<Arc> arcs_;
  Vector u_;  ///< The potentials: no pair costs less than u_i + v_j.
  Vector v_;
  double cost_unit_ = 0;
};

PointCloud without_weightless(const PointCloud& cloud) {
  const Indices rows = indices_where(cloud.w.size(), [&](Index row) { return cloud.w[row] > 0; });
  return {cloud.x(rows, Eigen::indexing::all), cloud.w(rows)};
}

}  // namespace

double transport_cost(const PointCloud& from, const PointCloud& to, GroundCost cost) {
  TransportProblem problem(without_weightless(from), without_weightless(to), cost);
  return problem.mean_cost(problem.solve());
}

Coupling optimal_coupling(const PointCloud& from, const PointCloud& to) {
  const Plan plan = TransportProblem(from, to, GroundCost::squared_distance).solve();
  Coupling coupling{{}, {}, Vector(count(plan))};
  for (const auto& [arc, moved] : plan) {
    coupling.mass[count(coupling.from)] = static_cast<double>(moved);
    coupling.from.push_back(arc.first);
    coupling.to.push_back(arc.second);
  }
  coupling.mass /= coupling.mass.sum();
  return coupling;
}

PointCloud PointCloud::at_most(Index most, Rng& rng) const {
  if (x.rows() <= most) return *this;
  Indices rows = rng.permutation(x.rows());
  rows.resize(most);
  std::ranges::sort(rows);
  return {x(rows, Eigen::indexing::all), w(rows)};
}

}  // namespace driftmix
