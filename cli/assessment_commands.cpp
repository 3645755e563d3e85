// bands, region, compare and check: how far a fit or a method can be trusted.
#include "cli/inputs.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/uncertainty/bootstrap.hpp"
#include "core/uncertainty/conformal.hpp"
#include "harness/assess/compare.hpp"
#include "harness/assess/contract.hpp"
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
} flags;

Series read_other_points(const Columns& columns, Notes& notes) {
  return read_points(Table::read(flags.points, flags.fit.format(), notes), columns, {}, notes).series;
}

/// A built-in method, or the script at a path.
Entrant entrant_named(const std::string& name, const Settings& settings) {
  if (name.find_first_of("./") == std::string::npos) return Entrant::built_in(name, settings);
  if (!std::filesystem::is_regular_file(name)) throw InputError("there is no script {}", name);
  return {.label = std::filesystem::path(name).stem(), .settings = settings, .script = name};
}

void bands() {
  if (flags.points.empty() == flags.at.empty())
    throw InputError("give --points for densities, --at for weights, or --at and --p for quantiles");
  if (!(flags.level > 0 && flags.level < 1)) throw InputError("--level must lie strictly between 0 and 1");
  Narrator narrator;
  const NamedSeries data = flags.fit.read(narrator.notes);
  const Columns& columns = data.columns;
  const Vector times = flags.fit.times(flags.at, columns);
  const Vector p = parse_numbers("--p", flags.p);
  const Series points = flags.points.empty() ? Series() : read_other_points(columns, narrator.notes);
  flags.bootstrap.block_width = parse_width("--block", flags.block, columns);
  narrator.flush();
  const Bootstrap bootstrap(find_method(flags.fit.entrant().method), data.series, flags.fit.request(columns),
                            flags.bootstrap, &narrator.notes);
  if (!flags.points.empty()) {
    const Band band = bootstrap.band([&](const Model& model) { return model.pdf(points.t, points.x); }, flags.level);
    CsvWriter table(columns.time, columns.values, "density", "lower", "upper");
    for (Index i = 0; i < points.size(); ++i)
      table.row(columns.format_time(points.t[i]), Vector(points.x.row(i)), band.estimate[i], band.lower[i],
                band.upper[i]);
    return print_table(table.text());
  }
  CsvWriter table(columns.time, p.size() > 0 ? "p" : "component", p.size() > 0 ? "quantile" : "weight", "lower",
                  "upper");
  for (const double t : times) {
    const Band band = p.size() > 0
                          ? bootstrap.band([&](const Model& model) { return model.at(t)->quantile(p); }, flags.level)
                          : bootstrap.weights(t, flags.level);
    for (Index i = 0; i < band.estimate.size(); ++i) {
      table.row(columns.format_time(t), p.size() > 0 ? p[i] : static_cast<double>(i + 1), band.estimate[i],
                band.lower[i], band.upper[i]);
    }
  }
  print_table(table.text());
}

void region() {
  if (flags.points.empty() == flags.at.empty())
    throw InputError("give --at for the region itself, or --points to test rows against it");
  Narrator narrator;
  const NamedSeries data = flags.fit.read(narrator.notes);
  const Columns& columns = data.columns;
  const Vector times = flags.fit.times(flags.at, columns);
  const ConformalRegion region(find_method(flags.fit.entrant().method), data.series, flags.fit.request(columns),
                               flags.level, &narrator.notes);
  if (!flags.points.empty()) {
    const Series points = read_other_points(columns, narrator.notes);
    const Vector inside = region.contains(points.t, points.x);
    CsvWriter table(columns.time, columns.values, "inside");
    for (Index i = 0; i < points.size(); ++i)
      table.row(columns.format_time(points.t[i]), Vector(points.x.row(i)), inside[i]);
    return print_table(table.text());
  }
  CsvWriter table(columns.time, "lower", "upper");
  for (const double t : times) {
    const Matrix intervals = region.intervals(t);
    for (Index i = 0; i < intervals.rows(); ++i) table.row(columns.format_time(t), intervals(i, 0), intervals(i, 1));
  }
  print_table(table.text());
}

void compare_methods() {
  std::vector<Entrant> entrants;
  for (const std::string& name : flags.methods) {
    if (std::ranges::count(flags.methods, name) > 1) throw InputError("--methods lists '{}' twice", name);
    entrants.push_back(entrant_named(name, {}));
  }
  Narrator narrator;
  const NamedSeries data = flags.fit.read(narrator.notes);
  narrator.flush();
  for (const std::string& name : flags.methods.empty() ? method_names() : std::vector<std::string>()) {
    if (data.series.dim() <= find_method(name).max_dim) entrants.push_back(Entrant::built_in(name));
  }
  const ComparisonTables tables = compare(entrants, data.series, flags.fit.request(data.columns));
  const std::filesystem::path out = flags.out;
  write_file(out / "ranking.csv", tables.ranking);
  write_file(out / "calibration.csv", tables.calibration);
  write_file(out / "left_out.csv", tables.left_out);
  write_file(out / "provenance.json", dump_json({{"format", "driftmix comparison"},
                                                 {"version", 1},
                                                 {"builds", Json::array({provenance()})},
                                                 {"data", std::filesystem::path(flags.fit.path).filename().string()},
                                                 {"dim", data.series.dim()},
                                                 {"seed", flags.fit.seed}},
                                                1));
  print_table(tables.ranking);
  if (tables.failed == count(entrants)) throw std::runtime_error("every method failed; the table gives the reasons");
  draw({"report", out, out});
}

void check() {
  auto [method, settings] = entrant_named(flags.fit.method, parse_settings(flags.fit.settings)).resolve();
  method.max_dim = std::min(method.max_dim, flags.max_dim);
  CsvWriter table("check", "dim", "result", "error", "tolerance", "problem");
  Index failed = 0;
  for (const ContractCheck& result : check_contract(method, settings)) {
    table.row(result.name, result.dim, result.passed() ? "pass" : "FAIL", result.error, result.tolerance,
              result.problem);
    failed += result.passed() ? 0 : 1;
  }
  print_table(table.text());
  if (failed > 0) throw std::runtime_error(fmt::format("{} check(s) failed", failed));
}

}  // namespace

void add_assessment_commands(Command& root) {
  Command band = root.subcommand("bands", "Bootstrap bands for densities, quantiles or weights",
                                 "bands data.csv --method moving --at 0.2,0.8 --p 0.1,0.9");
  band.option("--at", flags.at, "Times at which to give the weights, or with --p the quantiles")
      .option("--p", flags.p, "Probabilities")
      .option("--points", flags.points, "A table of rows at which to give the density")
      .option("--level", flags.level, "Pointwise coverage to aim for")
      .option("--replicates", flags.bootstrap.replicates, "Refits", 2, 100000)
      .option("--block", flags.block, "For dependent rows: resample stretches of time of this width, such as 1d")
      .option("--block-rows", flags.bootstrap.block_rows,
              "For dependent rows: resample runs of this many consecutive rows", 1);
  flags.fit.add_to(band);
  band.run(bands);

  Command conformal = root.subcommand("region", "A split-conformal prediction region",
                                      "region data.csv --method moving --level 0.9 --at 0.2,0.8");
  conformal.option("--at", flags.at, "Times at which to give the region as intervals (one value column)")
      .option("--points", flags.points, "A table of rows to test against the region")
      .option("--level", flags.level, "The chance that a new row falls inside");
  flags.fit.add_to(conformal);
  conformal.run(region);

  Command comparison = root.subcommand("compare", "Rank methods on your data by held-out scores",
                                       "compare growth.csv --methods moving,node,kde --out ranking");
  comparison.option("--out", flags.out, "A folder for the tables, the figure and the report")
      .required()
      .option("--methods", flags.methods, "Methods, or paths of scripts (default: every method that takes the data)");
  flags.fit.add_to(comparison, false);
  comparison.run(compare_methods);

  root.subcommand("check", "Run the contract checks on a method or a script", "check examples/sklearn_mixture.py")
      .option("METHOD", flags.fit.method, "A method's name, or a script's path")
      .required()
      .settings(flags.fit.settings)
      .option("--max-dim", flags.max_dim, "1 for a script that takes only one value column", 1)
      .run(check);
}

}  // namespace driftmix::cli
