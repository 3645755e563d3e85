// How often bands and contrasts cover the truth where rows are dependent.
#include "core/base/indices.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/assess.hpp"
#include "harness/benchmarks/validate/validate.hpp"

namespace driftmix::validate {
namespace {

constexpr double nominal_level = 0.9;
const Vector asked_times = to_vector({0.1, 0.3, 0.5, 0.7, 0.9});
const Vector asked_levels = to_vector({0.1, 0.5, 0.9});

/// Gaussian rows about a wave, or their exponentials. The second group is higher and wider, more so at later times.
struct DependentRows {
  const char* name;
  const char* method;
  Index groups;
  Index subjects;  ///< In each group. One is a series, and the fit is not told of it.
  Index visits;
  double autocorrelation;
  bool is_skewed = false;
  double white_share = 0;  ///< Of the variance.
  double leaving = 0;      ///< The chance that a subject of the second group leaves after a visit above the median.

  [[nodiscard]] double value(Index group, double t, double z) const {
    const double x = std::sin(4 * t) + z + static_cast<double>(group) * t * (1 + z / 2);
    return is_skewed ? std::exp(x / 2) : x;
  }

  [[nodiscard]] Observations draw(Rng& rng) const {
    std::vector<double> times;
    std::vector<double> values;
    std::vector<std::string> group_of;
    std::vector<std::string> subject_of;
    for (Index s = 0; s < groups * subjects; ++s) {
      double z = rng.normal();
      for (Index k = 0; k < visits; ++k) {
        z = autocorrelation * z + std::sqrt(1 - autocorrelation * autocorrelation) * rng.normal();
        const double t = times.emplace_back(static_cast<double>(k) / static_cast<double>(visits - 1));
        const double seen =
            white_share > 0 ? std::sqrt(1 - white_share) * z + std::sqrt(white_share) * rng.normal() : z;
        values.push_back(value(s / subjects, t, seen));
        group_of.push_back(std::to_string(s / subjects));
        subject_of.push_back(std::to_string(s));
        if (leaving > 0 && s >= subjects && seen > 0 && rng.uniform() < leaving) break;
      }
    }
    Observations data{{to_vector(times), to_vector(values)}, {"t", {"x"}}};
    data.label(subjects > 1 ? Labels::of("id", subject_of) : Labels(),
               groups > 1 ? Labels::of("group", group_of) : Labels(), {});
    return data;
  }

  [[nodiscard]] double share_covered(Index replicate) const {
    Rng rng(replicate, name);
    const Observations data = draw(rng);
    const BootstrapOptions refits{.replicates = 39, .prefers_covariance = true};
    Notes unheard;
    const Frame table =
        groups == 1
            ? bands(find_method(method), data, {}, {asked_times, asked_levels, {}, nominal_level}, refits, unheard)
            : contrast(find_method(method), data, {}, {asked_times, asked_levels, nominal_level}, unheard);
    const auto is_covered = [&](Index row) {
      const double t = table["t"].values[row];
      const double z = normal_quantile(table["p"].values[row]);
      const double truth = value(0, t, z) - (groups > 1 ? value(1, t, z) : 0);
      return table["lower"].values[row] <= truth && truth <= table["upper"].values[row];
    };
    return static_cast<double>(indices_where(table.rows(), is_covered).size()) / static_cast<double>(table.rows());
  }
};

}  // namespace

std::string dependent(Index replicates) {
  std::vector<DependentRows> designs;
  for (const char* method : {"auto", "smooth", "gamlss", "moving", "kde", "maf"})
    designs.push_back({"bands: a series of 2000, autocorrelation 0.9", method, 1, 1, 2000, 0.9});
  designs.insert(
      designs.end(),
      {{"bands: a series of 500, autocorrelation 0.7", "smooth", 1, 1, 500, 0.7},
       {"bands: a series of 5000, autocorrelation 0.98", "smooth", 1, 1, 5000, 0.98},
       {"bands: a series of 60, autocorrelation 0.5", "auto", 1, 1, 60, 0.5},
       {"bands: a series of 150, autocorrelation 0.8", "auto", 1, 1, 150, 0.8},
       {"bands: a series of 365, autocorrelation 0.3", "auto", 1, 1, 365, 0.3},
       {"bands: a series of 365, uncorrelated", "auto", 1, 1, 365, 0},
       {"bands: a series of 600, half slow waves and half noise", "auto", 1, 1, 600, 0.97, false, 0.5},
       {"contrast: 100 subjects, of whom the high ones leave one group", "auto", 2, 100, 6, 0.9, false, 0.3, 0.3},
       {"contrast: 30 subjects, of whom the high ones leave one group, skewed", "auto", 2, 30, 6, 0.9, true, 0.3, 0.3},
       {"contrast: 30 subjects, uncorrelated visits", "auto", 2, 30, 8, 0},
       {"contrast: 10 subjects, autocorrelation 0.9", "auto", 2, 10, 8, 0.9},
       {"contrast: 40 subjects, autocorrelation 0.9, skewed", "auto", 2, 40, 8, 0.9, true},
       {"contrast: two series of 1000, autocorrelation 0.8", "smooth", 2, 1, 1000, 0.8}});
  CsvWriter table("design", "method", "replicates", "coverage", "coverage_se");
  for (const DependentRows& design : designs) {
    std::vector<double> covered(replicates);
    parallel_for(replicates, [&](Index r) { covered[r] = design.share_covered(r); });
    const Estimate share = estimate_mean(covered);
    table.row(design.name, design.method, replicates, share.mean, share.error);
    fmt::print(stderr, "{} by {}: {:.3f}\n", design.name, design.method, share.mean);
  }
  return table.text();
}

}  // namespace driftmix::validate
