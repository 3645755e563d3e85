#include "analysis/uncertainty/bootstrap.hpp"

#include <boost/math/special_functions/gamma.hpp>
#include <mutex>

#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/data/dependence.hpp"
#include "core/data/row_weights.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

std::vector<Indices> blocks_of(const Series& data, const BootstrapOptions& options) {
  if (data.has_subjects()) {
    if (options.block_width || options.block_rows > 1)
      throw InputError("give either {} or blocks", option_name("subject"));
    return rows_by_subject(data);
  }
  if (options.block_width) {
    if (!(*options.block_width > 0)) throw InputError("a block must be wider than zero");
    return rows_by_time(((data.t.array() - data.t.minCoeff()) / *options.block_width + 1e-9).floor());
  }
  // Where hardly any rows share a time, consecutive rows are consecutive in time.
  std::vector<Indices> times = rows_by_time(data.t);
  const bool own_times = 2 * count(times) > data.size();
  std::vector<Indices> blocks;
  for (const Indices& rows : times) {
    for (const Index row : rows) {
      if (blocks.empty() || count(blocks.back()) >= options.block_rows || (row == rows[0] && !own_times))
        blocks.emplace_back();
      blocks.back().push_back(row);
    }
  }
  return blocks;
}

/// The mean of `draws` exponential weights.
double mean_exponential(double draws, Rng& rng) {
  const double level = rng.uniform();
  const double shape = std::min(draws, 1e6);  // Beyond this it hardly varies.
  return shape <= 1 ? -std::log(level) : boost::math::gamma_q_inv(shape, level) / shape;
}

/// How many of the sorted rows say as much as one independent row, if `fit` takes them for a dependent series.
double serial_memory(const Series& sorted) {
  constexpr Index rows_per_coefficient = 100;
  if (sorted.has_subjects() || dependence_of(sorted) != Dependence::series) return 1;
  const Index coefficients = std::clamp<Index>(sorted.size() / rows_per_coefficient, 4, 30);
  double memory = 1;
  for (const auto& values : sorted.x.colwise()) memory = std::max(memory, autocorrelation_time(values, coefficients));
  return std::clamp(static_cast<double>(sorted.size()) / 10, 1.0, memory);
}

Settings settled_settings(const Method& method, const Model& model, Settings settings) {
  for (const OptionSpec& spec : method.options) {
    if (!spec.search.empty() || spec.name == "components") settings[spec.name] = model.report().options.at(spec.name);
  }
  return settings;
}

}  // namespace

Band percentile_band(Vector estimate, const Matrix& replicates, double level) {
  if (!(level > 0 && level < 1)) throw InputError("the level must lie strictly between 0 and 1, unlike {}", level);
  // The k-th of B ordered replicates has k / (B + 1) of the distribution below it, on average.
  const auto b = static_cast<double>(replicates.cols());
  const double tail = std::clamp(((b + 1) * (1 - level) / 2 - 1) / (b - 1), 0.0, 0.5);
  Band band{std::move(estimate), Vector(replicates.rows()), Vector(replicates.rows())};
  for (Index i = 0; i < replicates.rows(); ++i) {
    band.lower[i] = sample_quantile(replicates.row(i), tail);
    band.upper[i] = sample_quantile(replicates.row(i), 1 - tail);
  }
  return band;
}

Bootstrap::Bootstrap(const Method& method, const Series& data, const FitRequest& request,
                     const BootstrapOptions& options, Notes* notes)
    : Bootstrap(fit(method, data, request, notes), method, data, request, options) {}

Bootstrap::Bootstrap(Model model, const Method& method, const Series& data, const FitRequest& request,
                     const BootstrapOptions& options)
    : model_(std::move(model)) {
  if (options.replicates < 2 || options.replicates > 100000)
    throw InputError("the bootstrap takes 2 to 100000 replicates");
  const Series rows = count_out(options.block_rows > 1 ? data : data.sorted()).rows;
  const std::vector<Indices> blocks = blocks_of(rows, options);
  if (blocks.size() < 5)
    throw InputError("the rows form only {} block(s), too few to resample; use shorter blocks", blocks.size());
  if (!options.block_width && options.block_rows == 1) widening_ = std::sqrt(serial_memory(rows));
  FitRequest again = request;
  again.settings = settled_settings(method, model_, request.settings);
  refits_.resize(options.replicates);
  Progress progress("refits", options.replicates);
  std::mutex counting;
  parallel_for(options.replicates, [&](Index b) {
    Rng rng(request.seed, "bootstrap", b);
    Series reweighted = rows;
    reweighted.weight_kind = WeightKind::relative;
    for (const Indices& block : blocks) {
      const bool stands_for_many = rows.has_counts() && block.size() == 1 && !rows.has_subjects();
      reweighted.w(block) *= mean_exponential(stands_for_many ? rows.w[block[0]] : 1, rng);
    }
    refits_[b] = fit(method, reweighted, again);
    const std::scoped_lock lock(counting);
    if (options.shows_progress) progress.advance();
  });
}

Band Bootstrap::band(const std::function<Vector(const Model&)>& statistic, double level) const {
  Vector estimate = statistic(model_);
  Matrix replicates(estimate.size(), count(refits_));
  parallel_for(count(refits_), [&](Index b) { replicates.col(b) = statistic(*refits_[b]); });
  Band band = percentile_band(std::move(estimate), replicates, level);
  if (widening_ == 1) return band;
  const Vector margins = widening_ * (band.upper - band.lower) / 2;
  band.lower = band.lower.cwiseMin(band.estimate - margins);
  band.upper = band.upper.cwiseMax(band.estimate + margins);
  return band;
}

Band Bootstrap::weights(double t, double level) const {
  Vector spread = model_.scaling().spread;
  if (model_.is_wrapped()) spread = model_.components(t)[0].covariance.diagonal().cwiseSqrt();
  // A component is told by its whole path, so that it keeps its identity where paths cross.
  const auto paths = [&](const Model& model) {
    constexpr Index stops = 9;
    Matrix result(stops * model.dim(), model.weights(t).size());
    for (Index i = 0; i < stops; ++i) {
      const auto groups =
          model.components(std::lerp(model.scaling().start, model.scaling().end, static_cast<double>(i) / (stops - 1)));
      for (Index s = 0; s < count(groups); ++s)
        result.col(s).segment(i * model.dim(), model.dim()) = groups[s].means.transpose().cwiseQuotient(spread);
    }
    return result;
  };
  const Matrix own = paths(model_);
  return band(
      [&](const Model& refit) {
        const Matrix other = paths(refit);
        const Vector weights = refit.weights(t);
        Vector matched = Vector::Zero(own.cols());
        for (Index s = 0; s < other.cols(); ++s) {
          Index nearest = s;
          if (&refit != &model_) (own.colwise() - other.col(s)).colwise().squaredNorm().minCoeff(&nearest);
          matched[nearest] += weights[s];
        }
        return matched;
      },
      level);
}

}  // namespace driftmix
