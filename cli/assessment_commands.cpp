// bands, region, compare and check: how far a fit or a method can be trusted.
#include "analysis/contract.hpp"
#include "analysis/groups/grouped_queries.hpp"
#include "cli/inputs.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

struct {
  FitFlags fit;
  std::vector<std::string> at;
  std::vector<std::string> p;
  std::string points;
  double level = 0.95;
  BootstrapOptions bootstrap;
  std::string block;
  std::vector<std::string> methods;
  std::string out;
  Index max_dim = driftmix::max_dim;
} assessing;

UncertaintyQuery uncertainty_query(const Columns& columns, Notes& notes) {
  UncertaintyQuery query{
      assessing.fit.times(assessing.at, columns), parse_numbers("--p", assessing.p), {}, assessing.level};
  if (assessing.points.empty()) return query;
  const Table table = Table::read(assessing.points, assessing.fit.format(), notes);
  const std::string& group = assessing.fit.choice.group;
  const NamedSeries points =
      read_points(table, columns, {.group = !group.empty() && table.find(group) ? group : ""}, notes);
  query.points = points.series;
  query.groups = points.groups;
  return query;
}

void run_bands() {
  Narrator narrator;
  const NamedSeries data = assessing.fit.read(narrator.notes);
  const UncertaintyQuery query = uncertainty_query(data.columns, narrator.notes);
  assessing.bootstrap.block_width = parse_width("block", assessing.block, data.columns);
  narrator.flush();
  print_table(bands(assessing.fit.estimator(), data, assessing.fit.request(data.columns), query, assessing.bootstrap,
                    narrator.notes));
}

void run_region() {
  Narrator narrator;
  const NamedSeries data = assessing.fit.read(narrator.notes);
  const UncertaintyQuery query = uncertainty_query(data.columns, narrator.notes);
  print_table(region(assessing.fit.estimator(), data, assessing.fit.request(data.columns), query, narrator.notes));
}

void run_compare() {
  Narrator narrator;
  const NamedSeries data = assessing.fit.read(narrator.notes);
  narrator.flush();
  const Comparison comparison = compare_in_groups(contenders_named(assessing.methods, data.series.dim()), data,
                                                  assessing.fit.request(data.columns));
  comparison.folder(std::filesystem::path(assessing.fit.path).filename(), provenance()).save(assessing.out);
  print_table(comparison.ranking);
  if (comparison.failed == comparison.ranking.rows())
    throw std::runtime_error("every method failed; the table gives the reasons");
  draw({"report", assessing.out, assessing.out});
}

void run_check() {
  auto [method, settings] = Entrant::named(assessing.fit.method, parse_settings(assessing.fit.settings)).resolve();
  method.max_dim = std::min(method.max_dim, assessing.max_dim);
  const std::vector<ContractCheck> checks = check_contract(method, settings);
  print_table(contract_table(checks));
  const auto failed = count(checks) - std::ranges::count_if(checks, &ContractCheck::passed);
  if (failed > 0) throw std::runtime_error(fmt::format("{} check(s) failed", failed));
}

}  // namespace

void add_assessment_commands(Command& root) {
  Command band = root.subcommand("bands", "Bootstrap bands for densities, quantiles or weights",
                                 "bands data.csv --method moving --at 0.2,0.8 --p 0.1,0.9");
  band.option("--at", assessing.at, "Times at which to give the weights, or with --p the quantiles")
      .option("--p", assessing.p, "Probabilities")
      .option("--points", assessing.points, "A table of rows at which to give the density")
      .option("--level", assessing.level, "Pointwise coverage to aim for")
      .option("--replicates", assessing.bootstrap.replicates, "Refits", 2, 100000)
      .option("--block", assessing.block, "For dependent rows: resample stretches of time of this width, such as 1d")
      .option("--block-rows", assessing.bootstrap.block_rows,
              "For dependent rows: resample runs of this many consecutive rows", 1);
  assessing.fit.add_to(band);
  band.run(run_bands);

  Command conformal = root.subcommand("region", "A split-conformal prediction region",
                                      "region data.csv --method moving --level 0.9 --at 0.2,0.8");
  conformal.option("--at", assessing.at, "Times at which to give the region as intervals (one value column)")
      .option("--points", assessing.points, "A table of rows to test against the region")
      .option("--level", assessing.level, "The chance that a new row falls inside");
  assessing.fit.add_to(conformal);
  conformal.run(run_region);

  Command comparison = root.subcommand("compare", "Rank methods on your data by held-out scores",
                                       "compare growth.csv --methods moving,node,kde --out ranking");
  comparison.option("--out", assessing.out, "A folder for the tables, the figure and the report")
      .required()
      .option("--methods", assessing.methods,
              "Methods, or paths of scripts (default: every method that takes the data)");
  assessing.fit.add_to(comparison, false);
  comparison.run(run_compare);

  root.subcommand("check", "Run the contract checks on a method or a script", "check examples/sklearn_mixture.py")
      .option("METHOD", assessing.fit.method, "A method's name, or a script's path")
      .required()
      .settings(assessing.fit.settings)
      .option("--max-dim", assessing.max_dim, "1 for a script that takes only one value column", 1)
      .run(run_check);
}

}  // namespace driftmix::cli
