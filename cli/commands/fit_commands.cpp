// Methods, scenarios and fits.
#include "analysis/fitting/fitting.hpp"
#include "analysis/queries/queries.hpp"
#include "cli/commands/parts.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/model/model_file.hpp"
#include "simulation/tables.hpp"

namespace driftmix::commands {
namespace {

struct ListMethods : Request {
  std::string name;

  void describe(Flags& flags) override { flags.option("NAME", name, "Only this method"); }
  void run(Caller& caller) override {
    caller.give(method_table(name.empty() ? method_names() : std::vector{Entrant::built_in(name).method}));
  }
};

struct ListScenarios : Request {
  void describe(Flags& /*flags*/) override {}
  void run(Caller& caller) override { caller.give(scenario_table()); }
};

struct Simulate : Request {
  std::string scenario = "paper";
  Index dim = 1;
  Index n = 100;
  Index times = 0;
  std::vector<std::string> settings;
  std::uint64_t seed = 1;
  std::string out = "-";

  void describe(Flags& flags) override {
    flags.option("scenario", scenario, "One that `driftmix scenarios` lists, or the path of a script")
        .option("dim", dim, "Values per row", 1, max_dim)
        .option("n", n, "Rows per time, or the subjects of a design", 1)
        .option("times", times, "How many evenly spaced times (default: the scenario's own, which is mostly 11)", 2,
                most_times)
        .repeated("set", settings, "KEY=VALUE", "Set an option of the scenario; `driftmix scenarios` lists them")
        .seed(seed)
        .option("out", out, "The CSV file to write; - is standard output");
  }

  void run(Caller& caller) override {
    const Entrant truth = Entrant::named(scenario, parse_settings(settings), Entrant::Role::scenario);
    const Frame rows = simulation_table(truth.scenario(dim).observed(times), dim, n, seed);
    check_replaceable(out, "simulated table", is_simulated);
    out == "-" ? caller.give(rows) : write_file(out, to_csv(rows));
  }
};

struct FitModel : Request {
  Fitting fitting;
  std::string out;

  void describe(Flags& flags) override {
    flags.option("out", out, "The model file to write").required();
    fitting.describe(flags);
  }

  void run(Caller& caller) override {
    refuse_overwriting(out, {fitting.data.path});
    check_model_place(out);
    const Observations data = fitting.read(caller);
    const Model model = fit(fitting.estimator(), data, fitting.request(data.columns), caller.notes);
    caller.keep(model);
    if (!out.empty()) save_checked_model(model, out);
    for (const std::string& choice : choices_of(model)) caller.say(NoteKind::choice, choice);
    for (const std::string& holding : holdings_of(model)) caller.say(NoteKind::holding, holding);
  }
};

}  // namespace

std::vector<Command> fit_commands() {
  return {{"methods", "List the methods, with their options and defaults", "methods node", make<ListMethods>},
          {"scenarios", "List the scenarios that can be simulated", "", make<ListScenarios>},
          {"simulate", "Draw rows from a scenario, at times on [0, 1]",
           "simulate --scenario paper --dim 1 --n 100 --out data.csv", make<Simulate>},
          {"fit", "Fit a model to a table", "fit growth.csv --method moving --time age --values bmi --out model.json",
           make<FitModel>}};
}

}  // namespace driftmix::commands
