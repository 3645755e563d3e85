#include "cli/commands/query.hpp"

#include "analysis/queries/points.hpp"
#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"

namespace driftmix::commands {

Flags& Query::describe_file(Flags& flags) {
  return flags.option("MODEL", path, "A file written by `driftmix fit`")
      .required()
      .or_object<Model>([this](const Model& model) { held = model; });
}

Flags& Query::describe_model(Flags& flags) {
  return describe_given(describe_file(flags), given)
      .toggle("extrapolate", extrapolate,
              "Outside the fitted times or covariates, use the distribution at the nearer end")
      .toggle("forecast", forecast, "After the fitted times, continue what the model has learnt")
      .option("group", group, "One of the model's groups (default: each row's own, or all of them)");
}

Flags& Query::describe_values(Flags& flags) {
  return flags.option("values", data.columns.values, "Only these of the model's values");
}

Flags& Query::describe_history(Flags& flags, const std::string& help) {
  return history.describe_source(flags, "history", help)
      .option("subject", data.columns.subject, "For --history: the column of subjects (default: that of the fit)");
}

Model Query::chosen_model() {
  Model model = (held ? *held : load_model(path)).conditioned(given);
  if (!group.empty()) model = model.only(group);
  if (std::vector<std::string>& names = data.columns.values; !names.empty() && count(names) < model.dim())
    model = model.of_values(places_of_values(std::exchange(names, {}), model.columns()));
  if (forecast) model = model.forecasting();
  return extrapolate ? model.extrapolating() : model;
}

Model Query::of_columns_in(const Table& table, const Model& model, Notes& notes) const {
  const std::vector<std::string>& names = model.columns().values;
  if (!data.columns.values.empty() || !table.has_header()) return model;
  Indices kept;
  std::vector<std::string> absent;
  for (Index j = 0; j < model.dim(); ++j)
    table.find(names[j]) ? kept.push_back(j) : absent.push_back(fmt::format("'{}'", excerpt(names[j])));
  if (kept.empty() || absent.empty()) return model;
  notes.push_back(
      fmt::format("{} has no column for {}, so only the other values are used", table.name(), first_few(absent)));
  return model.of_values(kept);
}

std::string Query::subject_column(const Model& model, const char* option) const {
  const std::string& name = data.columns.subject.empty() ? model.columns().subject : data.columns.subject;
  if (name.empty())
    throw InputError("{} needs a model that was fitted with {}", option_name(option), option_name("subject"));
  return name;
}

Table Query::history_table(Caller& caller) {
  history.format = data.format;
  if (data.has_source()) history.format.types.clear();
  return history.table(caller.notes);
}

Observations Query::read_history(const Table& table, const Model& model, Notes& notes) const {
  ColumnChoice choice = data.columns;
  choice.subject = subject_column(model, "history");
  choice.has_values = choice.keeps_partial_rows = choice.keeps_empty_rows = choice.is_sample = true;
  const Observations rows = read_own_rows(table, model.unconditioned(), choice, notes);
  note_new_sites(model, model.groups().placed(rows), notes);
  return rows;
}

void Query::note_extrapolation(const Model& model, const std::vector<Context>& asked, Notes& notes) const {
  if (!extrapolate || std::ranges::none_of(asked, [&](const Context& own) { return model.repeats_an_end(own); }))
    return;
  notes.push_back(
      fmt::format("outside the fitted times, {} only repeats the distribution at the nearer end; it is no forecast",
                  option_name("extrapolate")));
}

void Query::note_extrapolation(const Model& model, const Observations& points, Notes& notes) const {
  if (!extrapolate) return;
  const Series rows = model.groups().placed(points);
  std::vector<Context> asked(rows.size());
  for (Index i = 0; i < count(asked); ++i) asked[i] = rows.context(i);
  note_extrapolation(model, asked, notes);
}

Indices places_of_values(const std::vector<std::string>& names, const Columns& columns) {
  const std::vector<std::string>& known = columns.values;
  Indices places;
  for (const std::string& name : names) {
    auto found = std::ranges::find(known, name);
    if (found == known.end()) found = std::ranges::find(known, folded(name), folded);
    if (found == known.end()) throw unknown_name("value of the model", name, known);
    if (std::ranges::count(places, found - known.begin()) > 0)
      throw InputError("the value '{}' is chosen twice", excerpt(name));
    places.push_back(found - known.begin());
  }
  return places;
}

}  // namespace driftmix::commands
