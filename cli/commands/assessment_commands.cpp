// How far a fit, a method or a difference between groups can be trusted.
#include "analysis/groups/group_test.hpp"
#include "analysis/queries/points.hpp"
#include "cli/commands/query.hpp"
#include "core/io/files.hpp"
#include "core/model/model_file.hpp"
#include "driftmix/method.hpp"
#include "harness/sweep/work.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::commands {
namespace {

struct Uncertainty : Request {
  Fitting fitting;
  Times at;
  std::vector<double> p;
  DataRequest points;
  double level = 0.95;
  std::vector<std::string> given;

  [[nodiscard]] UncertaintyQuery query(const Columns& columns, Caller& caller) {
    UncertaintyQuery result{at.like(columns, fitting.data.format), to_vector(p), {}, level, {}, given};
    if (!points.has_source()) return result;
    if (!caller.is_embedded()) points.format = fitting.data.format;  // A command line has one format for its files.
    points.format.types.clear();
    const Table table = points.table(caller.notes);
    const std::string& group = fitting.data.columns.group;
    const Observations rows =
        read_points(table, columns, {.group = !group.empty() && table.find(group) ? group : ""}, caller.notes);
    result.points = rows.series;
    result.groups = rows.groups;
    return result;
  }
};

struct Bands : Uncertainty {
  BootstrapOptions bootstrap;
  std::optional<Index> replicates;
  std::string block;

  void describe(Flags& flags) override {
    at.describe(flags, "Times at which to give the weights, or with --p the quantiles").option("p", p, "Probabilities");
    points.describe_source(flags, "points", "A table of rows at which to give the density")
        .option("level", level, "Pointwise coverage to aim for")
        .option("replicates", replicates,
                "Refit so many times (default: 100, or none for the quantiles of a fit that has a covariance)", 2,
                100000)
        .option("block", block, "For dependent rows: resample stretches of time of this width, such as 1d")
        .option("block_rows", bootstrap.block_rows, "For dependent rows: resample runs of this many consecutive rows",
                1);
    fitting.describe(describe_given(flags, given));
  }

  void run(Caller& caller) override {
    if (fitting.data.path.extension() == ".json" && is_model_text(read_bytes(fitting.data.path)))
      return caller.give(of_saved_model(caller));
    fitting.needs_weights = p.empty() && !points.has_source();
    const Observations data = fitting.read(caller);
    const UncertaintyQuery asked = query(data.columns, caller);
    bootstrap.block_width = parse_width("block", block, data.columns);
    bootstrap.replicates = replicates.value_or(bootstrap.replicates);
    bootstrap.prefers_covariance = !replicates && !bootstrap.block_width && bootstrap.block_rows == 1;
    bootstrap.shows_progress = !caller.is_embedded();
    caller.give(bands(fitting.estimator(), data, fitting.request(data.columns), asked, bootstrap, caller.notes));
  }

  /// From its covariance, as there are no rows to fit again.
  [[nodiscard]] Frame of_saved_model(Caller& caller) const {
    if (p.empty() || at.words.empty() || points.has_source() || replicates || !block.empty() ||
        bootstrap.block_rows > 1 || !fitting.method.empty() || !fitting.settings.empty()) {
      throw InputError(
          "a saved model has the bands of its quantiles, so give {} and {}; all others need the data, to fit it again",
          option_name("at"), option_name("p"));
    }
    const ColumnChoice& chosen = fitting.data.columns;
    Model model = load_model(fitting.data.path).conditioned(given);
    if (!chosen.group.empty()) model = model.only(chosen.group);
    if (!chosen.values.empty()) model = model.of_values(places_of_values(chosen.values, model.columns()));
    const Vector times = at.like(model.columns(), fitting.data.format);
    note_new_sites(model.member(0), {times, Vector::Zero(times.size())}, caller.notes);
    return quantile_table(model, times, to_vector(p), level);
  }
};

struct Region : Uncertainty {
  void describe(Flags& flags) override {
    at.describe(flags, "Times at which to give the region as intervals (one value column)");
    points.describe_source(flags, "points", "A table of rows to test against the region")
        .option("level", level, "The chance that a new row falls inside");
    fitting.describe(describe_given(flags, given));
  }

  void run(Caller& caller) override {
    const Observations data = read_aloud(fitting.data, caller);
    const UncertaintyQuery asked = query(data.columns, caller);
    caller.give(region(fitting.estimator(), data, fitting.request(data.columns), asked, caller.notes));
  }
};

struct Contrast : Request {
  Fitting fitting;
  Times at;
  std::vector<double> p;
  ContrastQuery query;
  std::optional<Index> replicates;

  void describe(Flags& flags) override {
    at.describe(flags, "Times at which to compare the groups")
        .required()
        .option("p", p, "Probabilities of the quantiles to compare (default: 0.5)")
        .option("level", query.level, "Pointwise coverage to aim for")
        .option("replicates", replicates, "Refit so many times (default: 100, or none for a fit that has a covariance)",
                2, 100000);
    fitting.describe(describe_given(flags, query.given));
  }

  void run(Caller& caller) override {
    const Observations data = fitting.read(caller);
    query.at = at.like(data.columns, fitting.data.format);
    query.p = to_vector(p.empty() ? std::vector{0.5} : p);
    query.bootstrap = {.replicates = replicates.value_or(query.bootstrap.replicates),
                       .prefers_covariance = !replicates,
                       .shows_progress = !caller.is_embedded()};
    caller.give(contrast(fitting.estimator(), data, fitting.request(data.columns), query, caller.notes));
  }
};

struct Compare : Request {
  DataRequest data;
  ReportFolder out{comparison_results};
  std::vector<std::string> methods;
  Limits limits;
  std::uint64_t seed = 1;

  void describe(Flags& flags) override {
    out.describe(describe_data(flags, data))
        .required()
        .option("methods", methods, "Methods, or paths of scripts (default: every method that takes the data)")
        .option("timeout", limits.seconds, "The most seconds that a script may take on one fold")
        .option("memory", limits.megabytes, "The most MiB that it may hold")
        .seed(seed);
    data.describe_folds(flags);
    data.describe_fit(flags);
  }

  void run(Caller& caller) override {
    out.check({data.path});
    if (!(limits.seconds > 0 && limits.megabytes > 0))
      throw InputError("{} and {} must be above zero", option_name("timeout"), option_name("memory"));
    const Observations rows = read_aloud(data.with_partial_rows(), caller);
    std::vector<Contender> contenders;
    for (const Entrant& entrant : entrants_named(methods, rows.series.dim()))
      contenders.push_back(isolated_contender(entrant, limits));
    const CrossValidation holdouts = data.holdouts(rows, seed);
    for (const std::string& note : holdouts.notes()) caller.say(NoteKind::remark, note);
    const Comparison comparison = compare_methods(contenders, holdouts);
    const std::string name =
        data.frame ? fmt::format("{}", fmt::join(rows.columns.values, ", ")) : data.path.filename().string();
    out.save(comparison.folder(name, provenance()), caller);
    caller.give(comparison.ranking);
    if (comparison.failed == comparison.ranking.rows())
      return caller.fail("every method failed; the table gives the reasons");
    out.draw_report();
  }
};

struct Check : Request {
  std::string name;
  std::vector<std::string> settings;
  Index most_dims = max_dim;

  void describe(Flags& flags) override {
    flags.option("METHOD", name, "A method's name, or a script's path").required();
    describe_settings(flags, settings)
        .option("max_dim", most_dims, "1 for a script that takes only one value column", 1);
  }

  void run(Caller& caller) override {
    Contender contender = Entrant::named(name, parse_settings(settings)).contender();
    contender.method.max_dim = std::min(contender.method.max_dim, most_dims);
    const std::vector<ContractCheck> checks = check_contract(contender.method, contender.settings);
    caller.give(contract_table(checks));
    const auto failed = count(checks) - std::ranges::count_if(checks, &ContractCheck::passed);
    if (failed > 0) caller.fail(fmt::format("{} check(s) failed", failed));
  }
};

struct TestGroups : Request {
  DataRequest data;
  ReportFolder out{test_results};
  GroupTestOptions options;

  void describe(Flags& flags) override {
    describe_data(flags, data)
        .option("group", data.columns.group, "The column of groups")
        .required()
        .option("strata", data.columns.strata, "A column, such as the site, within whose values groups are compared");
    out.describe(flags)
        .option("permutations", options.permutations, "The least p is one over this, plus one", 19,
                most_test_permutations)
        .toggle("means_only", options.means_only, "Test only the means, in the same way")
        .seed(options.seed);
    data.describe_window(flags);
    data.describe_covariates(flags);
    data.describe_rows(flags);
    data.describe_table(flags);
  }

  void run(Caller& caller) override {
    out.check({data.path});
    const Observations rows = read_aloud(data.with_partial_rows(), caller);
    options.window = parse_width("window", data.window, rows.columns);
    if (out.path.empty() && !caller.is_embedded()) return caller.give(test_groups(rows, options, caller.notes));
    const ResultFolder results = examine_groups(rows, options, provenance(), caller.notes);
    out.save(results, caller);
    caller.give(results.tables.at("test"));
    out.draw_report();
  }
};

}  // namespace

std::vector<Command> assessment_commands() {
  return {
      {"bands", "Pointwise bands for densities, quantiles or weights, from data or a saved model",
       "bands data.csv --method moving --at 0.2,0.8 --p 0.1,0.9", make<Bands>},
      {"region", "A split-conformal prediction region", "region data.csv --method moving --level 0.9 --at 0.2,0.8",
       make<Region>},
      {"compare", "Rank methods on your data by held-out scores",
       "compare growth.csv --methods moving,node,kde --out ranking", make<Compare>},
      {"check", "Run the contract checks on a method or a script", "check examples/sklearn_mixture.py", make<Check>},
      {"test", "Test whether the distributions of some groups differ, and when",
       "test chicks.csv --values weight --group Diet --subject Chick --out diets", make<TestGroups>},
      {"contrast", "How far the centiles of some groups differ, with intervals",
       "contrast chicks.csv --values weight --group Diet --subject Chick --at 10,20 --p 0.1,0.5,0.9", make<Contrast>}};
}

}  // namespace driftmix::commands
