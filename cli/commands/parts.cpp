#include "cli/commands/parts.hpp"

#include <set>

#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/censoring.hpp"
#include "harness/system/installation.hpp"

namespace driftmix::commands {

Observations read_aloud(const DataRequest& data, Caller& caller) {
  constexpr Index most_named = 5;
  Observations rows = data.read(caller.notes);
  const std::string groups = rows.groups.empty() ? "" : fmt::format(", in {} group(s)", rows.groups.size());
  std::vector<std::string> inputs{rows.columns.time};
  for (const CovariateColumn& covariate : rows.columns.covariates) {
    const std::string levels = fmt::format(" ({} levels)", covariate.levels.size());
    inputs.push_back(covariate.name + (covariate.is_number() ? "" : levels));
  }
  caller.say(NoteKind::summary,
             fmt::format("read {} rows of {} over {}{}", rows.series.size(), first_few(rows.columns.values, most_named),
                         fmt::join(inputs, ", "), groups));
  ValueNotes notes(&caller.notes);
  for (Index j = 0; j < rows.series.dim(); ++j) {
    const Index censored = count(observed_rows(rows.series, j)) - count(exact_rows(rows.series, j));
    if (censored > 0)
      notes.add(rows.columns.values[j],
                fmt::format("{} cell(s) of '{}' are censored", censored, rows.columns.values[j]));
  }
  caller.flush();
  return rows;
}

Flags& describe_data(Flags& flags, DataRequest& data) {
  return data
      .describe_source(flags, "DATA", "A table with a column of times and columns of values; - reads standard input")
      .required();
}

Flags& describe_settings(Flags& flags, std::vector<std::string>& settings) {
  return flags.repeated("set", settings, "KEY=VALUE",
                        "Set an option of the method; `driftmix methods NAME` lists them");
}

Flags& describe_given(Flags& flags, std::vector<std::string>& given) {
  return flags.repeated("given", given, "NAME=VALUE,...",
                        "Covariates or the site, in place of any that the points have");
}

std::vector<std::string> whole_labels(const std::vector<std::string>& parts) {
  std::vector<std::string> labels;
  for (const std::string& part : parts) {
    if (!labels.empty() && std::ranges::count(labels.back(), '[') > std::ranges::count(labels.back(), ']')) {
      labels.back() += ',' + part;
    } else {
      labels.push_back(part);
    }
  }
  return labels;
}

void Fitting::describe(Flags& flags) {
  describe_data(flags, data)
      .option("method", method,
              "The estimator (default: auto, or node for components and weights); `driftmix methods` lists them");
  describe_settings(flags, settings).seed(seed);
  data.describe_fit(flags);
}

Observations Fitting::read(Caller& caller) const {
  (void)entrant();  // A misspelt option should not wait for a large file.
  Observations rows = read_aloud(data.with_partial_rows(), caller);
  if (data.columns.subject.empty()) rows.subjects = {};  // A model holds only the labels that its user has asked for.
  return rows;
}

Entrant Fitting::entrant() const {
  const Settings given = parse_settings(settings);
  if (!method.empty()) return Entrant::built_in(method, given);
  if (needs_weights || given.contains("components")) return Entrant::built_in("node", given);
  if (given.empty()) return Entrant::built_in("auto");
  const std::string& option = given.begin()->first;
  std::set<std::string> known;
  for (const std::string& name : method_names()) {
    for (const OptionSpec& spec : find_method(name).options) known.insert(spec.name);
  }
  if (!known.contains(option)) throw unknown_name("option", option, {known.begin(), known.end()});
  throw InputError(
      "the default method, auto, has no option '{}'; `driftmix methods` lists those that have, and the paper's is {}",
      option, option_name("method", "node"));
}

FitRequest Fitting::request(const Columns& columns) const {
  FitRequest result = data.fit_request(columns, seed);
  result.settings = entrant().settings;
  return result;
}

Flags& Times::describe(Flags& flags, const std::string& help) {
  return flags.option("at", words, help).or_object<FramePtr>([this](const FramePtr& given) { frame = given; });
}

Vector Times::like(const Columns& columns, const FormatWords& format) const {
  if (!frame) {
    const std::optional<DateOrder> order = format.format().date_order;
    return Vector::NullaryExpr(count(words), [&](Index i) { return parse_time(words[i], columns, order); });
  }
  return times_like(frame->columns().at(0), columns);
}

void ReportFolder::check(const std::vector<std::filesystem::path>& inputs) const {
  if (path.empty()) return;
  refuse_overwriting(path, inputs);
  check_result_folder(path, format);
}

void ReportFolder::save(const ResultFolder& results, Caller& caller, const SpilledRows& spilled) const {
  caller.keep(results);
  if (!path.empty()) save_results(results, spilled, path);
}

void ReportFolder::draw_report() const {
  if (!path.empty()) draw({"report", path, path});
}

}  // namespace driftmix::commands
