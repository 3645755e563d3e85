#include "core/model/fitting.hpp"

#include "core/data/dependence.hpp"
#include "core/data/formulas.hpp"
#include "core/math/statistics.hpp"
#include "core/model/cautions.hpp"
#include "core/model/tuning.hpp"
#include "core/model/wrappers/average.hpp"
#include "core/model/wrappers/cycle.hpp"
#include "core/model/wrappers/piles.hpp"
#include "core/model/wrappers/placed.hpp"

namespace driftmix {
namespace {

/// The rows that count, in canonical order.
Series checked_rows(const Method& method, const Series& data) {
  if (data.dim() < 1) throw InputError("there is no column of values");
  if (data.dim() > method.max_dim) {
    throw InputError("'{}' takes at most {} value column(s), and the data has {}; choose with {}", method.name,
                     method.max_dim, data.dim(), option_name("values"));
  }
  if (data.has_subjects() && count(data.subject) != data.size())
    throw InputError("there are {} subjects' numbers for {} rows", data.subject.size(), data.size());
  Indices kept;
  for (Index i = 0; i < data.size(); ++i) {
    if (!std::isfinite(data.t[i]) || !data.x.row(i).allFinite())
      throw InputError("row {} holds NaN or infinity", i + 1);
    if (!(data.w[i] >= 0 && data.w[i] <= 1e15)) {
      throw InputError("row {} has the weight {}, which is not between 0 and 1e15", i + 1, data.w[i]);
    }
    if (data.w[i] > 0) kept.push_back(i);
  }
  if (kept.empty() && data.size() > 0) throw InputError("every row's weight is zero");
  if (kept.size() < 2) throw InputError("a fit needs at least 2 rows, and the data has {}", kept.size());
  return count(kept) == data.size() ? data.sorted() : data.select(kept).sorted();
}

void note_windows(const Method& method, const Problem& problem, bool by_width, Notes& notes) {
  if (method.needs_snapshots && problem.all.pooled()) {
    const std::string reason = fmt::format(", as too few share a time; {} sets their width", option_name("window"));
    notes.push_back(fmt::format("grouped {} rows into {} windows of time{}", problem.all.rows.size(),
                                problem.all.size(), by_width ? "" : reason));
  } else if (by_width && !method.needs_snapshots) {
    notes.push_back(fmt::format("'{}' follows the rows' own times, so {} only shapes its held-out split", method.name,
                                option_name("window")));
  }
}

/// The estimator's own work, in standard units.
Fit fit_standard(const Method& method, const Series& sorted, const Scaling& scaling, const FitRequest& request,
                 Notes* notes) {
  return method.fit(pose_scaled(method, sorted, scaling, request, notes), Options(method.options, request.settings));
}

/// The natural bounds that the values come near: within their own range of 0, or within half of it of 1 or 100.
Interval inferred_bounds(const Vector& values) {
  Interval bounds = natural_bounds(values);
  const double top = values.maxCoeff();
  const double spread = top - sample_quantile(values, 0.5);
  if (bounds.high - top > spread / 4) bounds.high = HUGE_VAL;
  if (values.minCoeff() > 3 * (top - values.minCoeff()) && !std::isfinite(bounds.high)) bounds.low = -HUGE_VAL;
  return bounds;
}

/// Fits a method with a support or a period, or one that combines others.
class WrappedFit {
 public:
  WrappedFit(const Method& method, const Series& sorted, const FitRequest& request, Notes* notes)
      : method_(method), request_(request), notes_(notes), rows_(sorted) {
    // A cycle of dates or times of day starts at midnight.
    const bool in_days = request.columns.dated || request.columns.clock;
    const double start = request.period && in_days ? std::floor(sorted.t[0]) : sorted.t[0];
    range_ = {start, request.period ? start + *request.period : sorted.t[sorted.size() - 1], Vector::Zero(sorted.dim()),
              Vector::Ones(sorted.dim())};
    for (Index j = 0; j < sorted.dim(); ++j) support_.push_back(interval_of(j));
  }

  Model model() {
    if (method_.combine || request_.period) rows_ = with_serial_blocks(std::move(rows_));
    rows_.t = rows_.t.unaryExpr([&](double t) { return request_.period ? range_.phase(t) : range_.time(t); });
    const bool counts = (rows_.w.array() == rows_.w.array().round()).all();
    if (!counts) rows_.w /= rows_.w.mean();
    rows_ = (request_.period ? unroll(rows_.sorted()) : rows_).sorted();
    ProcessPtr process =
        fit_with_piles(rows_, support_, [&](const Series& rows, const Indices& free) { return fit_face(rows, free); });
    if (inferred_) process = with_doubt(process);
    Model result(method_.name, request_.columns, range_,
                 {request_.period ? roll_up(process) : process, report_.value_or(unfitted())});
    return result.wrapped(request_.period.has_value());
  }

 private:
  Interval interval_of(Index j) {
    const std::string& name = request_.columns.values[j];
    const Vector values = rows_.x.col(j);
    const std::optional<Interval> given = request_.support.empty() ? std::nullopt : request_.support[j];
    if (given) {
      const Index outside = (values.array() < given->low || values.array() > given->high).count();
      if (outside == 0) return *given;
      throw InputError("{} value(s) of '{}' lie outside its support, {} to {}; they run from {} to {}", outside, name,
                       given->low, given->high, values.minCoeff(), values.maxCoeff());
    }
    const Interval inferred = method_.combine ? inferred_bounds(values) : Interval{};
    inferred_ = inferred_ || inferred.is_bounded();
    if (inferred.is_bounded() && notes_ != nullptr) {
      notes_->push_back(fmt::format("took '{}' to lie between {} and {}, as every row does ({} says that it need not)",
                                    name, inferred.low, inferred.high, option_name("support", name + "=-inf,inf")));
    }
    return inferred;
  }

  ProcessPtr fit_face(const Series& rows, const Indices& free) {
    Interior face{rows, {}, {.settings = request_.settings, .seed = request_.seed}, report_ ? nullptr : notes_};
    for (const Index j : free) {
      face.support.push_back(support_[j]);
      face.request.columns.values.push_back(request_.columns.values[j]);
    }
    const double span = (range_.end - range_.start) / (request_.period ? cycle_share() : 1);
    if (request_.window && span > 0) face.request.window = *request_.window / span;
    if (rows.size() < rows_.size() && is_sparse(rows)) return sparse_face(face, free);
    const Fit fitted = method_.combine ? method_.combine(face) : fit_one(face);
    if (!report_) report_ = fitted.report;
    return fitted.process;
  }

  [[nodiscard]] Fit fit_one(const Interior& face) const {
    const Warps warps = likeliest_warps(face.rows, face.support);
    for (std::size_t j = 0; j < warps.size() && face.notes != nullptr; ++j) {
      if (warps[j].interval.is_bounded())
        face.notes->push_back(
            fmt::format("fitted '{}' after {}", face.request.columns.values[j], transform_name(warps[j].power)));
    }
    return fit_warped(method_, face.rows, warps, face.request, face.notes);
  }

  static bool is_sparse(const Series& rows) {
    constexpr Index least_rows_per_value = 10;
    const bool constant = (rows.x.colwise().maxCoeff() - rows.x.colwise().minCoeff()).minCoeff() == 0;
    return constant || rows.size() < least_rows_per_value * rows.dim();
  }

  /// A face with few rows borrows each coordinate's distribution from all rows that have it inside.
  [[nodiscard]] ProcessPtr sparse_face(const Interior& face, const Indices& free) const {
    constexpr Index points = 100;
    Series typical(Vector::Zero(points), Matrix(points, count(free)));
    for (Index k = 0; k < count(free); ++k) {
      std::vector<double> inside;
      std::ranges::copy_if(rows_.x.col(free[k]), std::back_inserter(inside),
                           [&](double x) { return x > face.support[k].low && x < face.support[k].high; });
      std::ranges::sort(inside);
      for (Index i = 0; i < points; ++i) typical.x(i, k) = inside[(2 * i + 1) * count(inside) / (2 * points)];
    }
    const Warps warps = likeliest_warps(typical, face.support);
    return unwarp(broad_gaussian(warp_rows(typical, warps).x), warps);
  }

  /// An inferred bound may be wrong, so a trace of mass ignores it, and a later row beyond it has a finite score.
  [[nodiscard]] ProcessPtr with_doubt(const ProcessPtr& process) const {
    constexpr double doubt = 1e-13;
    for (Index j = 0; j < rows_.dim() && !request_.support.empty(); ++j) {
      if (request_.support[j] && request_.support[j]->is_bounded()) return process;
    }
    return average({process, broad_gaussian(rows_.x)}, Vector::Zero(1), to_vector({1 - doubt, doubt}));
  }

  [[nodiscard]] FitReport unfitted() const {
    return {Options(method_.options, request_.settings).all(), "found too few rows off the bounds to fit", 0};
  }

  const Method& method_;
  const FitRequest& request_;
  Notes* notes_;
  Series rows_;
  Scaling range_;
  Support support_;
  bool inferred_ = false;
  std::optional<FitReport> report_;
};

}  // namespace

Problem pose(Series sorted, std::optional<double> window, std::uint64_t seed) {
  Snapshots all = window ? group_by_width(std::move(sorted), *window) : group_automatically(std::move(sorted));
  Split split = split_for_tuning(all, seed);
  Vector floor = variance_floor(all.rows.x);
  return {std::move(all), std::move(split.train), std::move(split.held_out), std::move(floor), seed};
}

Problem pose_scaled(const Method& method, const Series& sorted, const Scaling& scaling, const FitRequest& request,
                    Notes* notes) {
  std::optional<double> window = request.window;
  if (window && scaling.end > scaling.start) *window /= scaling.end - scaling.start;
  Problem problem = pose(scaling.standardise(sorted).sorted(), window, request.seed);
  if (notes != nullptr) note_windows(method, problem, window.has_value(), *notes);
  return problem;
}

Fit fit_warped(const Method& method, const Series& rows, const Warps& warps, const FitRequest& request, Notes* notes) {
  const Series warped = warp_rows(rows, warps).sorted();
  const Scaling scaling = Scaling::of(warped, request.columns.named_for(rows.dim()).values);
  const Fit fitted = fit_standard(method, warped, scaling, request, notes);
  return {unwarp(place(method.name, scaling, fitted.process), warps), fitted.report};
}

ProcessPtr broad_gaussian(const Matrix& rows) {
  constexpr double widening = 1.5;
  const Index d = rows.cols();
  const Vector ones = Vector::Ones(rows.rows());
  const Vector spread = widening * weighted_covariance(rows, ones).diagonal().cwiseSqrt();
  const std::vector<GaussianGroup> standard{gaussian(1, Vector::Zero(d), Matrix::Identity(d, d))};
  // A kernel estimate of one row is just that, so it is saved as one.
  return place(
      "kde", {0, 1, weighted_mean(rows, ones), (spread.array() > 1e-100).select(spread, 1)},
      std::make_shared<InterpolatedMixtures>(Vector::Zero(1), std::vector<std::vector<GaussianGroup>>{standard}));
}

Model fit(const Method& method, const Series& data, const FitRequest& given, Notes* notes) {
  (void)Options(method.options, given.settings);
  const Series rows = checked_rows(method, data);
  FitRequest request = given;
  request.columns = given.columns.named_for(rows.dim());
  if (request.columns.clock && !request.period) request.period = 1;
  const Scaling scaling = Scaling::of(rows, request.columns.values);
  if (request.window && !(*request.window > 0))
    throw InputError("the window must be wider than zero, unlike {}", *request.window);
  if (request.period &&
      !(*request.period > 0 && std::isfinite(*request.period) && rows.t[0] + *request.period > rows.t[0]))
    throw InputError("the period must be longer than zero, unlike {}", *request.period);
  if (!request.support.empty() && count(request.support) != rows.dim())
    throw InputError("there are {} supports for {} value column(s)", request.support.size(), rows.dim());

  if (notes != nullptr) note_far_rows(rows, request.columns, *notes);
  const auto is_bounded = [](const std::optional<Interval>& interval) { return interval && interval->is_bounded(); };
  const bool wrapped = method.combine || request.period || std::ranges::any_of(request.support, is_bounded);
  const Model model =
      wrapped ? WrappedFit(method, rows, request, notes).model()
              : Model(method.name, request.columns, scaling, fit_standard(method, rows, scaling, request, notes));
  if (notes != nullptr) note_impossible_mass(model, rows, request.support, *notes);
  return model;
}

}  // namespace driftmix
