#include "methods/mmd/step_one.hpp"

#include <map>

#include "core/base/strings.hpp"
#include "core/estimation/shared_work.hpp"
#include "core/math/distances.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr Index fewest_rows_to_search = 20;

// The variance floor, as a share of a component's starting variance; see `MmdSettings::least_share`.
constexpr double published_least_share = 0.01;
constexpr double tuned_least_share = 0.05;
constexpr double largest_least_share = 2;
// The tuned share grows by this many rows, and one for each dimension up to a limit, over the rows of a component.
constexpr Index base_uncertain_rows = 6;
constexpr Index most_counted_dims = 12;

/// Fills in what the preset, the data or another option already settles, so that it is not searched.
Options settled(const Options& given, Index dim) {
  Options options = given;
  if (const Index ridges = options.reals("ridge").size(); ridges > 1) {
    options = options.with_defaults({{"components", std::to_string(ridges)}});
  }
  if (options.text("preset") != "tuned") {
    options = options.with_defaults(
        {{"components", "10"}, {"bandwidth", "1"}, {"covariance", "full"}, {"ridge", "0.01"}, {"rate", "0.01"}});
  }
  return dim == 1 ? options.with_defaults({{"covariance", "full"}}) : options;
}

/// A few full components and many spheres are two ways to cover the same rows, and no walk leads from one to the other.
WideSearch wide_search(Index dim, Index train_rows) {
  constexpr double penalty = 0.05;  // Small beside AIC's one, as the held-out score has paid for the parameters.
  const auto parameters = [d = static_cast<double>(dim)](const Options& options) {
    const std::string& shape = options.text("covariance");
    const double spread = shape == "full" ? d * (d + 1) / 2 : shape == "diagonal" ? d : 1;
    return options.integer("components") * (1 + d + spread);
  };
  return {.openings = {{{"components", "3"}, {"covariance", "full"}},
                       {{"components", "6"}, {"covariance", "full"}},
                       {{"components", "24"}}},
          .parameters = parameters,
          .charge = penalty / static_cast<double>(std::max<Index>(train_rows, 1))};
}

template <class Values>
std::uint64_t hash_values(const Values& values, std::uint64_t seed) {
  return stable_hash({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(*values.data())}, seed);
}

/// Names a problem by its content, as a method may pass on one that it has altered.
std::string name_of(const Problem& problem) {
  if (problem.shared == nullptr) return "";
  std::uint64_t hash = hash_values(problem.variance_floor, problem.seed);
  for (const Snapshots* part : {&problem.all, &problem.train, &problem.held_out}) {
    const Series& rows = part->rows;
    hash = hash_values(rows.t, hash_values(rows.x, hash_values(rows.w, hash_values(part->bounds, hash))));
  }
  return fmt::format("{:016x}", hash);
}

/// Fits one set of snapshots under many settings. It keeps what they have in common, and shares each step by its
/// `name`.
class Fitter {
 public:
  Fitter(const Problem& problem, const Snapshots& data, std::string name)
      : problem_(problem), data_(data), name_(std::move(name)) {}

  /// Trains while the held-out score improves.
  Trial attempt(const Options& options) {
    const Components& first = clusters(options.integer("components"));
    return *step(step_one_name(options), [&] {
      MmdAlternation fit = start(options, first);
      EarlyStopping stopping(problem_.held_out.rows.size() > 0 ? options.integer("patience") : 0);
      ProcessPtr best;
      for (int taken = 0; !best || (taken < options.integer("steps") && !stopping.exhausted());) {
        const int steps = std::min(MmdAlternation::round_steps, options.integer("steps") - taken);
        fit.advance(steps);
        taken += steps;
        const auto now = result(fit);
        if (stopping.improves(now->score(problem_.held_out), taken) || !best) best = now;
      }
      return Trial{best, stopping.best_score(), stopping.best_step(), stopping.reason()};
    });
  }

  /// Takes all the steps.
  std::shared_ptr<const SharedComponents> finish(const Options& options) {
    const Components& first = clusters(options.integer("components"));
    return *step("whole " + step_one_name(options), [&] {
      MmdAlternation fit = start(options, first);
      fit.advance(options.integer("steps"));
      return result(fit);
    });
  }

 private:
  template <class Compute>
  std::shared_ptr<const std::invoke_result_t<Compute>> step(const std::string& what, Compute compute) const {
    return shared_step(problem_.shared, name_ + ' ' + what, compute);
  }

  const Components& clusters(int k) {
    if (!starts_.contains(k)) {
      starts_[k] = *step(fmt::format("{} clusters", k), [&] {
        Rng rng = cluster_stream(problem_.seed, k);
        return components_of_clusters(data_.rows, k_means(data_.rows.x, data_.rows.w, k, rng), problem_.variance_floor);
      });
    }
    return starts_[k];
  }

  [[nodiscard]] MmdAlternation start(const Options& options, const Components& first) const {
    const double rows_each = data_.rows.w.sum() / static_cast<double>(first.size());
    return {data_, options.real("bandwidth") * medians_, first,
            mmd_settings(options, problem_.variance_floor, rows_each)};
  }

  [[nodiscard]] std::shared_ptr<const SharedComponents> result(const MmdAlternation& fit) const {
    const Indices order = fit.components().order();
    return std::make_shared<SharedComponents>(fit.components().select(order), data_.times,
                                              fit.weights()(order, Eigen::indexing::all));
  }

  const Problem& problem_;
  const Snapshots& data_;
  std::string name_;
  Vector medians_ = *step("medians", [&] { return median_distances(data_); });
  std::map<int, Components> starts_;
};

}  // namespace

std::vector<OptionSpec> mmd_options() {
  return {
      {.name = "components",
       .help = "Number of Gaussians",
       .kind = OptionSpec::integer,
       .fallback = "10",
       .min = 1,
       .max = max_components,
       .search = {"1", "2", "3", "4", "6", "10", "16", "24", "36", "54"}},
      {.name = "covariance",
       .help = "Shape of the components",
       .kind = OptionSpec::choice,
       .fallback = "spherical",
       .choices = {"full", "diagonal", "spherical"},
       .search = {"diagonal", "spherical", "full"}},
      {.name = "bandwidth",
       .help = "Kernel width, as a multiple of each time's median distance",
       .fallback = "0.3",
       .min = 1e-3,
       .max = 1e3,
       .search = {"0.15", "0.3", "0.6", "1.2"}},
      {"ridge", "Penalty on squared weights, relative to the kernel's scale: one, or one per component",
       OptionSpec::reals, "0.01"},
      {"steps", "Most Adam steps on the components", OptionSpec::integer, "500", 0, 1e7},
      {"rate", "Adam's step size, in spreads of the data", OptionSpec::real, "0.03", 1e-8, 1},
      EarlyStopping::option(),
      {.name = "precision",
       .help = "Of the sums over rows; 'single' is faster, and falls back to 'double' where it would lose digits",
       .kind = OptionSpec::choice,
       .fallback = "single",
       .choices = {"single", "double"}},
      {.name = "preset",
       .help = "'published' has the paper's 10 full components, median kernel and ODE on the weights; 'authors' adds "
               "their deep network",
       .kind = OptionSpec::choice,
       .fallback = "tuned",
       .choices = {"tuned", "published", "authors"}},
  };
}

MmdSettings mmd_settings(const Options& options, const Vector& variance_floor, double rows_each) {
  const bool published = options.text("preset") != "tuned";
  // A mean that rests on few rows is uncertain, and a component too narrow for that errs more than a wide one.
  const Index uncertain_rows = base_uncertain_rows + std::min(variance_floor.size(), most_counted_dims);
  const double tuned_share =
      std::min(tuned_least_share + static_cast<double>(uncertain_rows) / rows_each, largest_least_share);
  return {.shape = covariance_shape(options.text("covariance")),
          .ridge = options.reals("ridge"),
          .rate = options.real("rate"),
          .variance_floor = variance_floor,
          .least_share = published ? published_least_share : tuned_share,
          .balanced = !published,
          .single = options.text("precision") == "single"};
}

Rng cluster_stream(std::uint64_t seed, Index k) { return Rng(seed, "k-means", k); }

std::string step_one_name(const Options& options) {
  std::string name = "mmd";
  for (const OptionSpec& spec : mmd_options()) name += ' ' + options.text(spec.name);
  return name;
}

Tuned search_step_one(const Options& options, Index dim, Index train_rows, bool needs_trial,
                      const std::function<Trial(const Options&)>& attempt) {
  const Options fixed = settled(options, dim);
  const bool skips_trial = !needs_trial && fixed.integer("patience") == 0 && !has_open_choice(fixed);
  const auto try_out = [&](const Options& candidate) {
    return skips_trial ? Trial{nullptr, 0, candidate.integer("steps"), EarlyStopping(0).reason()} : attempt(candidate);
  };
  // Few rows cannot support the usual first guess, and without held-out rows nothing would correct it.
  const Options start = train_rows < fewest_rows_to_search ? fixed.with_defaults({{"components", "1"}}) : fixed;
  Tuned search = tune_widely(start, try_out, search_budget - spare_budget, wide_search(dim, train_rows));
  search.options = search.options.with("steps", std::to_string(search.trial.steps));
  return search;
}

StepOne fit_step_one(const Problem& problem, const Options& options, bool needs_trial) {
  const std::string name = name_of(problem);
  std::optional<Fitter> trainer;
  Tuned search =
      search_step_one(options, problem.dim(), problem.train.rows.size(), needs_trial, [&](const Options& candidate) {
        if (!trainer) trainer.emplace(problem, problem.train, name + " train");
        return trainer->attempt(candidate);
      });
  const auto fitted = Fitter(problem, problem.all, name + " all").finish(search.options);
  search.options = search.options.with("components", std::to_string(fitted->shared.size()));
  return {std::move(search), fitted};
}

std::shared_ptr<const SharedComponents> reweigh(const std::vector<GaussianGroup>& fixed, const Snapshots& data,
                                                const Options& options) {
  const Components components = Components::of(fixed);
  const Vector widths = options.real("bandwidth") * median_distances(data);
  const Matrix weights = weights_of_components(components, data, widths, options.reals("ridge"));
  // The components were made for more rows than these, which may miss one that a new row falls into.
  constexpr double trace = 1e-3;
  const Matrix guarded = (1 - trace) * weights.array() + trace / static_cast<double>(components.size());
  return std::make_shared<SharedComponents>(components, data.times, guarded);
}

}  // namespace driftmix
