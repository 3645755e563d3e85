// test: whether groups differ.
#include "analysis/groups/group_test.hpp"
#include "cli/inputs.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::cli {
namespace {

struct {
  TableFlags table;
  GroupTestOptions options;
  std::string window;
  Index seed = 1;
  std::string out;
} testing;

void run_test() {
  refuse_overwriting(testing.out, {testing.table.path});
  Narrator narrator;
  const NamedSeries data = testing.table.rows(narrator.notes);
  testing.options.seed = testing.seed;
  testing.options.window = parse_width("window", testing.window, data.columns);
  if (testing.out.empty()) return print_table(test_groups(data, testing.options, narrator.notes));
  const ResultFolder folder = examine_groups(data, testing.options, provenance(), narrator.notes);
  folder.save(testing.out);
  print_table(folder.tables.at("test"));
  draw({"report", testing.out, testing.out});
}

}  // namespace

void add_group_commands(Command& root) {
  ColumnChoice& choice = testing.table.choice;
  Command command = root.subcommand("test", "Test whether the distributions of some groups differ, and when",
                                    "test chicks.csv --values weight --group Diet --subject Chick --out diets");
  command.option("DATA", testing.table.path, "A table with times, values and groups; - reads standard input")
      .required()
      .option("--group", choice.group, "The column of groups")
      .required()
      .option("--subject", choice.subject, "A column whose equal values mark dependent rows, which are permuted whole")
      .option("--strata", choice.strata, "A column, such as the site, within whose values groups are compared")
      .option("--out", testing.out, "A folder for the tests of each pair, the figure and the report")
      .option("--window", testing.window, "Pool rows into windows of this width; for dates in days, or as 12h, 7d, 2w")
      .option("--permutations", testing.options.permutations, "The least p is one over this, plus one", 19,
              most_test_permutations)
      .flag("--means-only", testing.options.means_only, "Test only the means, in the same way")
      .option("--seed", testing.seed, "The same seed gives the same result")
      .threads();
  testing.table.add_to(command);
  command.run(run_test);
}

}  // namespace driftmix::cli
