#include "core/wrappers/point_masses.hpp"

#include <algorithm>
#include <map>

#include "core/additive/curves.hpp"
#include "core/additive/terms/basis_file.hpp"
#include "core/base/error.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/math/statistics.hpp"
#include "core/wrappers/average.hpp"
#include "core/wrappers/placed.hpp"
#include "core/wrappers/warp.hpp"
#include "core/wrappers/wrapper.hpp"

namespace driftmix {
namespace {

constexpr const char* saved_kind = "piles";  // Its name in model files.

Indices free_coordinates(const Face& pattern) {
  return indices_where(count(pattern), [&](Index j) { return pattern[j] == '.'; });
}

struct Faces {
  Support support;
  std::vector<Face> patterns{};         ///< Ascending, so the inside comes first.
  std::vector<ProcessPtr> processes{};  ///< Null for a corner, which has no coordinate left.
  AdditiveBasis basis{{}};
  std::vector<AdditiveFunction> sums{};  ///< The log odds of each face against all others.

  /// Null if every row is on a bound.
  [[nodiscard]] ProcessPtr inside() const {
    return free_coordinates(patterns.at(0)).size() == support.size() ? processes[0] : nullptr;
  }

  [[nodiscard]] Vector chances_in(const Context& context) const {
    constexpr double surest = 30;
    const SparseRow row = basis.at(context);
    const Eigen::ArrayXd log_odds = Vector::NullaryExpr(count(sums), [&](Index k) { return sums[k].mean(row); });
    const Vector chances = 1 / (1 + (-log_odds.min(surest).max(-surest)).exp());
    return chances / chances.sum();
  }
};

class PointMassesAtTime final : public Distribution {
 public:
  /// Each face has a chance, and a distribution unless it is a corner.
  PointMassesAtTime(Support support, std::vector<Face> patterns, Vector chances, std::vector<DistributionPtr> parts)
      : support_(std::move(support)),
        patterns_(std::move(patterns)),
        chances_(std::move(chances)),
        parts_(std::move(parts)) {}
  [[nodiscard]] Index dim() const override { return count(support_); }

  /// On a face, the log of its chance times the density of the other coordinates.
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    std::map<Face, Indices> rows_of = rows_by_face(x, support_);
    Vector result = Vector::Constant(x.rows(), -HUGE_VAL);
    for (Index k = 0; k < count(parts_); ++k) {
      const Indices& rows = rows_of[patterns_[k]];
      result(rows).setConstant(std::log(chances_[k]));
      if (parts_[k] && !rows.empty())
        result(rows) += parts_[k]->logpdf(Matrix(x(rows, free_coordinates(patterns_[k]))));
    }
    return result;
  }

  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    Vector sum = Vector::Zero(x.rows());
    for (Index k = 0; k < count(parts_); ++k) {
      const Vector corner = corner_of(k);
      const Vector below = parts_[k] ? parts_[k]->cdf(Matrix(x(Eigen::indexing::all, free_coordinates(patterns_[k]))))
                                     : Vector::Ones(x.rows());
      for (Index i = 0; i < x.rows(); ++i)
        sum[i] += (x.row(i).transpose().array() >= corner.array()).all() ? chances_[k] * below[i] : 0;
    }
    return sum.cwiseMin(1);
  }

  [[nodiscard]] double log_mass(const Support& box) const override {
    return log_sum(Vector::NullaryExpr(count(parts_), [&](Index k) {
      const Vector corner = corner_of(k);
      Support free;
      for (Index j = 0; j < dim(); ++j) {
        if (patterns_[k][j] == '.') {
          free.push_back(box[j]);
        } else if (corner[j] != box[j].high && !(box[j].low < corner[j] && corner[j] < box[j].high)) {
          return -HUGE_VAL;
        }
      }
      return std::log(chances_[k]) + (parts_[k] ? log_probability(*parts_[k], free) : 0);
    }));
  }

  /// Faces that differ only in the other values become one.
  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    std::map<Face, Indices> alike;
    for (Index k = 0; k < count(patterns_); ++k) {
      Face pattern;
      for (const Index j : kept) pattern += patterns_[k][j];
      alike[pattern].push_back(k);
    }
    std::vector<Face> patterns;
    std::vector<double> chances;
    std::vector<DistributionPtr> parts;
    for (const auto& [pattern, faces] : alike) {
      patterns.push_back(pattern);
      chances.push_back(chances_(faces).sum());
      const Indices free = entries_at(kept, free_coordinates(pattern));
      std::vector<DistributionPtr> own;
      for (Index i = 0; i < count(faces) && !free.empty(); ++i) {
        const Face& whole = patterns_[faces[i]];
        Indices places = free;
        for (Index& j : places) j = std::count(whole.begin(), whole.begin() + j, '.');
        own.push_back(marginal(parts_[faces[i]], places));
      }
      parts.push_back(own.empty() ? nullptr : average(own, chances_(faces) / chances.back()));
    }
    return std::make_shared<PointMassesAtTime>(entries_at(support_, kept), patterns, to_vector(chances), parts);
  }

  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    const std::vector<Indices> rows = pick_parts(chances_, n, rng);
    Matrix draws(n, dim());
    for (Index k = 0; k < count(parts_); ++k) {
      for (const Index i : rows[k]) draws.row(i) = corner_of(k);
      if (parts_[k] && !rows[k].empty())
        draws(rows[k], free_coordinates(patterns_[k])) = parts_[k]->sample(count(rows[k]), rng);
    }
    return draws;
  }

 private:
  /// The coordinates of face `k` that are on a bound, with minus infinity for the others.
  [[nodiscard]] Vector corner_of(Index k) const {
    Vector x = Vector::Constant(dim(), -HUGE_VAL);
    for (Index j = 0; j < x.size(); ++j) {
      if (patterns_[k][j] != '.') x[j] = patterns_[k][j] == 'l' ? support_[j].low : support_[j].high;
    }
    return x;
  }

  [[nodiscard]] double chance_of(const Face& pattern) const {
    const Index k = std::ranges::find(patterns_, pattern) - patterns_.begin();
    return k < chances_.size() ? chances_[k] : 0;
  }

  [[nodiscard]] Vector invert_cdf(const Vector& p) const override {
    const Interval& interval = support_[0];
    const double on_low = chance_of("l");
    const double inside = chance_of(".");
    const Vector within = ((p.array() - on_low) / std::max(inside, 1e-300)).max(1e-300).min(1 - 1e-16);
    Vector x = parts_[0] ? parts_[0]->quantile(within) : Vector::Constant(p.size(), interval.low);
    for (Index i = 0; i < p.size(); ++i) {
      if (p[i] <= on_low) x[i] = interval.low;
      if (p[i] > on_low + inside && chance_of("h") > 0) x[i] = interval.high;
    }
    return x;
  }

  Support support_;
  std::vector<Face> patterns_;
  Vector chances_;
  std::vector<DistributionPtr> parts_;
};

/// Its components and its velocity are those of the rows that are on no bound.
class PointMasses final : public Wrapper {
 public:
  explicit PointMasses(Faces faces) : Wrapper(faces.inside()), faces_(std::move(faces)) {}
  [[nodiscard]] DistributionPtr given(const Context& context) const override {
    std::vector<DistributionPtr> parts;
    parts.reserve(faces_.processes.size());
    for (const ProcessPtr& process : faces_.processes) parts.push_back(process ? process->given(context) : nullptr);
    return std::make_shared<PointMassesAtTime>(faces_.support, faces_.patterns, faces_.chances_in(context), parts);
  }

  /// The chances stay as they last were.
  [[nodiscard]] bool forecasts() const override {
    return std::ranges::any_of(faces_.processes, [](const ProcessPtr& own) { return own && own->forecasts(); });
  }

  /// The chances are estimated freely, so the centiles are as doubtful as those of any shape.
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& context, Index value) const override {
    std::optional<CentileDoubt> inside = Wrapper::doubt(context, value);
    if (inside) inside->free_share = 1;
    return inside;
  }

  [[nodiscard]] Json save() const override {
    Json saved{{"kind", saved_kind}, {"basis", save_basis(faces_.basis)}};
    for (const AdditiveFunction& sum : faces_.sums) saved["sums"].push_back(save_function(sum, faces_.basis));
    for (const Interval& interval : faces_.support) saved["bounds"].push_back(save_interval(interval));
    for (std::size_t k = 0; k < faces_.patterns.size(); ++k)
      saved["faces"].push_back(
          {{"pattern", faces_.patterns[k]}, {"of", faces_.processes[k] ? faces_.processes[k]->save() : Json()}});
    return saved;
  }

 private:
  Faces faces_;
};

/// A single row may be a slip, so its face gets only a tenth of a row's chance, as does a face without any.
double lone_log_odds(const Series& all) { return std::log(0.1 / all.w.sum()); }

/// One for each of the rows of a face, and zero for the others. There are none for a lone row.
std::optional<Vector> shares_of(const Series& all, const Indices& rows) {
  Vector shares = Vector::Zero(all.size());
  shares(rows).setOnes();
  return count(rows) > 1 || shares.dot(all.w) >= 2 ? std::optional(shares) : std::nullopt;
}

void regress_chances(const FitTask& task, const std::map<Face, Indices>& rows_of, Faces& faces) {
  const Regression regression(task.rows, task.request.columns.covariates);
  faces.basis = regression.basis();
  for (const auto& entry : rows_of) {
    const std::optional<Vector> shares = shares_of(task.rows, entry.second);
    faces.sums.push_back(shares ? Regression::mean_of(fit_log_odds(regression, *shares))
                                : AdditiveFunction{Matrix::Constant(1, 1, lone_log_odds(task.rows)), Vector::Zero(1)});
  }
}

/// A face that holds a good share of all rows is fitted however few those are, as they would be without any bound.
bool is_sparse(const Series& rows, Index all_rows) {
  constexpr Index least_rows_per_value = 10;
  constexpr Index least_rows = 5;
  const Index enough = std::min(least_rows_per_value * rows.dim(), std::max(all_rows / 4, least_rows));
  if (rows.size() < enough) return true;
  return (rows.x.colwise().maxCoeff() - rows.x.colwise().minCoeff()).minCoeff() == 0;
}

/// A face with few rows borrows each coordinate's distribution from all rows that have it inside.
ProcessPtr sparse_face(const Series& all, const Support& support, const Indices& free) {
  constexpr Index points = 100;
  Series typical(Vector::Zero(points), Matrix(points, count(free)));
  for (Index k = 0; k < count(free); ++k) {
    std::vector<double> inside;
    std::ranges::copy_if(all.x.col(free[k]), std::back_inserter(inside),
                         [&](double x) { return x > support[k].low && x < support[k].high; });
    if (inside.empty()) inside.push_back(Warp{support[k]}.inverse(0));
    std::ranges::sort(inside);
    for (Index i = 0; i < points; ++i) typical.x(i, k) = inside[(2 * i + 1) * count(inside) / (2 * points)];
  }
  const Warps warps = likeliest_warps(typical, support);
  return unwarp(broad_gaussian(warp_rows(typical, warps).x), warps);
}

Fit fit_faces(const Estimator& inside, const FitTask& task) {
  const Series& all = task.rows;
  std::map<Face, Indices> rows_of = rows_by_face(all.x, task.support);
  for (const Face& face : task.request.measure.value_or(Measure()).faces) rows_of.try_emplace(face);
  if (count(rows_of) > most_faces) {
    throw InputError("the rows lie on {} different sets of bounds, over the limit of {}; give {} for fewer columns",
                     rows_of.size(), most_faces, option_name("support"));
  }
  if (count(rows_of) == 1 && count(free_coordinates(rows_of.begin()->first)) == all.dim()) return inside(task);

  Faces faces{task.support};
  std::optional<FitReport> report;  // The first face that is fitted speaks for all.
  for (const auto& [pattern, rows] : rows_of) {
    faces.patterns.push_back(pattern);
    ProcessPtr& process = faces.processes.emplace_back();
    const Indices free = free_coordinates(pattern);
    if (free.empty()) continue;
    FitTask face = task.of_values(free);
    face.rows = face.rows.select(rows);
    face.request.measure.reset();
    if (is_sparse(face.rows, all.size())) {
      process = sparse_face(all, face.support, free);
      continue;
    }
    if (report) face.notes = nullptr;
    const Fit fitted = inside(face);
    process = fitted.process;
    if (!report) report = fitted.report;
  }
  regress_chances(task, rows_of, faces);
  return {std::make_shared<PointMasses>(std::move(faces)),
          report.value_or(FitReport{{}, "found too few rows off the bounds to fit", 0})};
}

const WrapperRegistration point_mass_kind{
    {saved_kind, [](const Json& saved, Index dim) { return load_point_masses(saved, dim, load_part); }}};

}  // namespace

ProcessPtr load_point_masses(const Json& saved, Index dim, const FaceLoader& load_face) {
  Faces faces;
  for (const Json& bounds : saved.at("bounds")) faces.support.push_back(load_interval(bounds));
  expect(count(faces.support) == dim && count(saved.at("faces")) <= most_faces,
         "'bounds' or 'faces' has the wrong length");
  for (const Json& face : saved.at("faces")) {
    const Face pattern = face.at("pattern");
    expect(count(pattern) == dim && (faces.patterns.empty() || faces.patterns.back() < pattern),
           "the faces are out of order");
    for (Index j = 0; j < dim; ++j) {
      const bool on_a_bound = (pattern[j] == 'l' && std::isfinite(faces.support[j].low)) ||
                              (pattern[j] == 'h' && std::isfinite(faces.support[j].high));
      expect(pattern[j] == '.' || on_a_bound, "a face lies on no bound");
    }
    const Index free = count(free_coordinates(pattern));
    faces.patterns.push_back(pattern);
    faces.processes.push_back(free > 0 ? load_face(face.at("of"), free) : nullptr);
  }
  if (saved.contains("basis")) {
    faces.basis = load_basis(saved["basis"]);
    for (const Json& sum : saved.at("sums")) faces.sums.push_back(load_function(sum, faces.basis));
    expect(!faces.sums.empty() && faces.sums.size() == faces.patterns.size(), "'sums' has the wrong length");
  } else {
    const Spline curves = load_spline(saved.at("log_odds"), count(faces.patterns));  // Earlier files hold these.
    faces.basis = AdditiveBasis({{}, {{Axis::time, curves.basis}}});
    for (const auto& curve : curves.coefficients.rowwise()) {
      faces.sums.push_back({Matrix::Zero(1, faces.basis.size()), Vector::Zero(1)});
      faces.sums.back().coefficients.rightCols(curve.size()) = curve;
    }
  }
  return std::make_shared<PointMasses>(std::move(faces));
}

Estimator with_point_masses(Estimator inside) {
  return [inside = std::move(inside)](const FitTask& task) { return fit_faces(inside, task); };
}

}  // namespace driftmix
