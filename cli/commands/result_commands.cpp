// What is made of result folders.
#include "cli/commands/parts.hpp"
#include "harness/sweep/report.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::commands {
namespace {

struct Report : Request {
  std::string folder;
  std::string out;
  std::string beside;
  std::vector<std::string> methods;
  bool aggregate = false;

  void describe(Flags& flags) override {
    flags.option("DIR", folder, "A folder from sweep, merge, compare or cgm study")
        .required()
        .option("out", out, "Where to write (default: DIR, or DIR-report here if DIR is read-only)")
        .option("beside", beside,
                "Show other methods too: a result folder, or the name of a published study, such as real")
        .option("methods", methods, "Show and rank only these methods")
        .toggle("aggregate", aggregate, "For a CGM study: show nothing about single subjects");
  }

  void run(Caller& caller) override {
    const ReportSource source(folder);
    const std::filesystem::path place = out.empty() ? source.usual_place() : std::filesystem::path(out);
    std::vector<std::string> arguments{aggregate ? "aggregates" : "report", source.tables(), place};
    if (!beside.empty()) arguments.push_back("--beside=" + published_results(beside).string());
    for (const std::string& method : whole_labels(methods)) arguments.push_back("--method=" + method);
    draw(arguments);
    caller.say(NoteKind::status, "wrote " + (place / "report.html").string());
  }
};

struct ListRuns : Request {
  std::string folder;

  void describe(Flags& flags) override { flags.option("DIR", folder, "A folder from sweep or merge").required(); }
  void run(Caller& caller) override { caller.give(run_table(folder)); }
};

struct Diff : Request {
  std::string first;
  std::string second;
  double tolerance = 0.001;

  void describe(Flags& flags) override {
    flags.option("A", first, "A folder from sweep or merge")
        .required()
        .option("B", second, "Another")
        .required()
        .option("tolerance", tolerance, "How far two means may differ, as a share of their size");
  }

  void run(Caller& caller) override {
    const Frame table = diff(first, second, tolerance, caller.notes);
    caller.give(table);
    if (const auto differing = std::ranges::count(table["agrees"].values, 0.0); differing > 0 && !caller.is_embedded())
      caller.fail(fmt::format("{} of {} scores differ by more than their tolerance", differing, table.rows()));
  }
};

/// A figure or a table of one score, for a paper.
struct ForPrint : Request {
  std::string folder;
  std::string y;
  std::string out;
  std::string beside;
  std::vector<std::string> methods;
  std::vector<std::string> where;
  double width = 0;

  Flags& describe_both(Flags& flags, const char* kinds) {
    return flags.option("DIR", folder, "A folder from sweep, merge or compare")
        .required()
        .option("y", y, "The score: a column of summary.csv or scores.csv")
        .required()
        .option("out", out, kinds)
        .required()
        .option("methods", methods, "Show only these methods, in this order")
        .repeated("where", where, "AXIS=A,B", "Show only these values of an axis")
        .option("beside", beside, "Show other methods too: a result folder, or the name of a published study")
        .option("width", width, "In inches");
  }

  void write(const char* what, std::vector<std::string> arguments, Caller& caller) const {
    const ReportSource source(folder);
    arguments.insert(arguments.begin(), {what, source.tables(), std::filesystem::absolute(out), "--y=" + y,
                                         fmt::format("--width={}", width)});
    if (!beside.empty()) arguments.push_back("--beside=" + published_results(beside).string());
    for (const std::string& method : whole_labels(methods)) arguments.push_back("--method=" + method);
    for (const std::string& condition : where) arguments.push_back("--where=" + condition);
    draw(arguments);
    caller.say(NoteKind::status, "wrote " + out);
  }
};

struct ScoreFigure : ForPrint {
  std::string x;
  std::vector<std::string> panels;

  void describe(Flags& flags) override {
    width = 3.3;
    describe_both(flags, "A .pdf, .png or .svg file")
        .option("x", x, "The axis: n, dim, times, t, scenario, dataset, an option of a grid, or another score")
        .required()
        .option("panels", panels, "The axes that get a panel for each value (default: all others that vary)");
  }

  void run(Caller& caller) override {
    std::vector<std::string> arguments{"--x=" + x};
    for (const std::string& axis : panels) arguments.push_back("--panels=" + axis);
    write("figure", arguments, caller);
  }
};

struct ScoreTable : ForPrint {
  void describe(Flags& flags) override {
    width = 4.75;
    describe_both(flags, "A .tex, .md or .csv file");
  }

  void run(Caller& caller) override { write("table", {}, caller); }
};

}  // namespace

std::vector<Command> result_commands() {
  return {{"report", "Draw a result folder's figures and tables, and one HTML page", "report out/paper", make<Report>},
          {"figure", "Draw one score against one axis, for a paper",
           "figure out/paper --x n --y relative_l2 --out error.pdf", make<ScoreFigure>},
          {"table", "Tabulate one score, for a paper", "table out/paper --y relative_l2 --out errors.tex",
           make<ScoreTable>},
          {"runs", "List every run of a result folder, with its scores", "runs out/paper", make<ListRuns>},
          {"diff", "Pair the runs of two result folders, and say whether their scores agree", "diff before after",
           make<Diff>}};
}

}  // namespace driftmix::commands
