// methods, scenarios, simulate and fit.
#include "analysis/groups/grouped_model.hpp"
#include "analysis/queries.hpp"
#include "cli/inputs.hpp"
#include "core/io/csv_writer.hpp"
#include "simulation/tables.hpp"

namespace driftmix::cli {
namespace {

void add_methods(Command& root) {
  static std::string name;
  root.subcommand("methods", "List the methods, with their options and defaults", "methods node")
      .option("NAME", name, "Only this method")
      .run([] {
        print_table(method_table(name.empty() ? method_names() : std::vector{Entrant::built_in(name).method}));
      });
}

void add_scenarios(Command& root) {
  root.subcommand("scenarios", "List the scenarios that can be simulated").run([] { print_table(scenario_table()); });
}

void add_simulate(Command& root) {
  static struct {
    std::string scenario = "paper";
    Index dim = 1;
    Index n = 100;
    Index seed = 1;
    std::string out = "-";
  } flags;
  root.subcommand("simulate", "Draw rows from a scenario, at 11 times on [0, 1]",
                  "simulate --scenario paper --dim 1 --n 100 --out data.csv")
      .option("--scenario", flags.scenario, "`driftmix scenarios` lists them")
      .option("--dim", flags.dim, "Values per row", 1, max_dim)
      .option("--n", flags.n, "Rows per time", 1)
      .option("--seed", flags.seed, "The same seed gives the same rows")
      .option("--out", flags.out, "The CSV file to write; - is standard output")
      .run([] {
        write_file(flags.out, to_csv(simulation_table(find_scenario(flags.scenario), flags.dim, flags.n, flags.seed)));
      });
}

void add_fit(Command& root) {
  static FitFlags flags;
  static std::string out;
  Command command = root.subcommand("fit", "Fit a model to a table",
                                    "fit growth.csv --method moving --time age --values bmi --out model.json");
  command.option("--out", out, "The model file to write").required();
  flags.add_to(command);
  command.run([] {
    refuse_overwriting(out, {flags.path});
    Narrator narrator;
    const NamedSeries data = flags.read(narrator.notes);
    narrator.flush();
    const GroupedModel model = fit_groups(flags.estimator(), data, flags.request(data.columns), narrator.notes);
    model.save(out);
    note_choices(model, narrator.notes);
  });
}

}  // namespace

void add_fit_commands(Command& root) {
  add_methods(root);
  add_scenarios(root);
  add_simulate(root);
  add_fit(root);
}

}  // namespace driftmix::cli
