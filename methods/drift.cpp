// A velocity field that carries the population from each snapshot to the next, and on from the last.
#include "methods/drift.hpp"

#include <fmt/format.h>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/estimation/tuning.hpp"
#include "methods/drift/process.hpp"
#include "methods/drift/stand_ins.hpp"
#include "methods/drift/training.hpp"

namespace driftmix {
namespace {

using namespace drift;

/// With the points that stand in for each snapshot in their clusters, but no field yet.
Population clustered(const Problem& problem, const Snapshots& data, const Options& options) {
  Population population{{}, {}, {}, {options.real("bandwidth"), problem.variance_floor}, {}, 0};
  population.snapshots.resize(data.size());
  population.clusters.resize(data.size());
  parallel_for(data.size(), [&](Index i) {
    StandIns own =
        stand_ins(data, i, most_kept_rows(data.size(), data.dim()), options.integer("clusters"), problem.seed);
    population.snapshots[i] = std::move(own.snapshot);
    population.clusters[i] = std::move(own.clusters);
  });
  return population;
}

/// The kernels matter only to each snapshot's own density, so held-out rows choose them without any field.
Tuned choose_kernels(const Problem& problem, const Options& options) {
  const Population population = clustered(problem, problem.train, options);
  const std::vector<ClusteredPoints> clusters(population.clusters.begin(), population.clusters.end());
  return tune(options, [&](const Options& candidate) {
    const KernelSmoothing smoothing{candidate.real("bandwidth"), problem.variance_floor};
    std::vector<std::vector<GaussianGroup>> mixtures;
    for (std::size_t i = 0; i < clusters.size(); ++i)
      mixtures.push_back(smoothing(population.snapshots[i].rows, clusters[i]));
    return Trial{nullptr, mean_log_density(InterpolatedMixtures(problem.train.times, mixtures), problem.held_out)};
  });
}

std::string verdict_on(const Backtest& test) {
  const std::string consequence = test.pace == 1   ? ""
                                  : test.pace == 0 ? ", so forecasts copy"
                                                   : fmt::format(", so forecasts go on at {} of the speed", test.pace);
  return fmt::format("a forecast of the last snapshot from the others had {:.2f} times the error (W1) of copying{}",
                     test.error, consequence);
}

std::string untried_verdict(double pace) {
  return fmt::format("its forecasts have not been tried on a snapshot{}", pace == 0 ? ", so they copy" : "");
}

OptionSpec part_option(const char* name, const char* help) {
  return {.name = name,
          .help = help,
          .kind = OptionSpec::choice,
          .fallback = "no",
          .choices = {"no", "yes"},
          .search = {"no", "yes"}};
}

std::vector<OptionSpec> drift_options() {
  return {part_option("noise", "Whether points also diffuse"),
          part_option("growth", "Whether some parts of the population multiply faster than others"),
          part_option("time", "Whether the field changes over time"),
          {"trust", "Between snapshots, the share of the field's moves that is followed; 0 is optimal transport",
           OptionSpec::real, "auto", 0, 1},
          {"pace", "The share of the field's speed at which forecasts go on", OptionSpec::real, "auto", 0, 1},
          {"members", "Networks whose fields are averaged", OptionSpec::integer, "4", 1, most_members},
          {"hidden", "Units in each hidden layer", OptionSpec::integer, "32", 1, most_hidden},
          {"layers", "Hidden layers; 0 gives a linear field", OptionSpec::integer, "2", 0, most_layers},
          {"steps", "Adam steps of each network; by default three for each row, up to 2000", OptionSpec::integer,
           "auto", 0, 1e6},
          {"clusters", "The most that a snapshot's rows form, to shape their kernels", OptionSpec::integer, "32", 1,
           most_clusters},
          {.name = "bandwidth",
           .help = "Of the kernels, in their cluster's deviations; 1 makes each cluster one Gaussian",
           .fallback = "0.65",
           .min = 0.01,
           .max = 1,
           .search = {"0.2", "0.35", "0.5", "0.65", "0.8", "0.9", "1"}}};
}

const Registration registration{
    {.name = "drift",
     .summary = "Learns a velocity field that carries each snapshot to the next, so it interpolates and forecasts.",
     .options = drift_options(),
     .fit = [](const Problem& problem, const Options& options) { return fit_drift(problem, options).fit; },
     .load = load_drift_process}};

}  // namespace

DriftFit fit_drift(const Problem& problem, const Options& given) {
  const Snapshots& data = problem.all;
  const Index members = given.integer("members");
  const bool tests_forecast = data.size() >= 3 && !given.is_set("pace");
  const Index networks = members + (tests_forecast ? 1 : 0);
  Progress progress("stages of drift", networks + 2, problem.seconds_of_silence);
  const Design design = design_drift(problem, given);
  progress.advance();

  const Trainer trainer(data, problem.seed);
  Field field{trainer.units(), std::vector<Network>(members)};
  Backtest test{0, given.is_set("pace") ? given.real("pace") : 0};
  parallel_for(networks, [&](Index k) {
    const Options& options = design.options;
    if (k < members)
      field.members[k] = trainer.train(architecture_of(options, data.dim()), options.integer("steps"), k + 1);
    if (k == members) test = backtest(data, options, problem.seed);
    progress.advance();
  });

  const Tuned tuned = choose_kernels(problem, design.options.with("pace", fmt::format("{}", test.pace)));
  Population population = clustered(problem, data, tuned.options);
  population.trusts = trust_in_each_gap(field, data, design.trust(), problem.seed);
  population.field = std::move(field);
  population.pace = test.pace;
  const ProcessPtr process = drift_process(std::move(population));
  progress.advance();
  const Fit fit{process,
                {.options = tuned.options.all(),
                 .stop = "step limit",
                 .candidates = design.candidates + tuned.candidates,
                 .finding = tests_forecast ? verdict_on(test) : untried_verdict(test.pace)}};
  return {fit, test.pace};
}

drift::Design design_drift(const Problem& problem, const Options& options) {
  const Index steps = std::min<Index>(3 * problem.all.rows.size(), 2000);
  return drift::choose_design(problem.all, options.with_defaults({{"steps", std::to_string(steps)}}), problem.seed);
}

const Method& drift_method() { return find_method("drift"); }

}  // namespace driftmix
