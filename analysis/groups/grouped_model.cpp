#include "analysis/groups/grouped_model.hpp"

#include "analysis/groups/common_components.hpp"
#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "core/model/model_file.hpp"

namespace driftmix {
namespace {

constexpr Index most_fitted_groups = 1000;
constexpr Index grouped_version = 4;

GroupedModel read_grouped(const Json& saved) {
  check_model_format(saved);
  GroupedModel result;
  if (saved.contains("subjects")) result.subjects = SubjectCurves::load(saved["subjects"]);
  if (!saved.contains("groups")) {
    result.models.push_back(model_from_json(saved));
    return result;
  }
  result.column = saved.at("column");
  result.groups.clear();
  const Json& list = saved["groups"];
  expect(result.has_groups() && list.is_array() && !list.empty() && count(list) <= most_fitted_groups,
         "the groups have no name, or their number is out of range");
  for (const Json& group : list) {
    result.groups.push_back(group.at("name"));
    const Columns& own = result.models.emplace_back(model_from_json(group.at("model"))).columns();
    const Columns& first = result.columns();
    expect(own.values == first.values && own.dated == first.dated && own.clock == first.clock,
           "the groups' models have different columns");
  }
  return result;
}

}  // namespace

GroupedModel GroupedModel::load(const std::filesystem::path& path) {
  GroupedModel model;
  read_model_file(path, [&](const Json& saved) { model = read_grouped(saved); });
  return model;
}

GroupedModel GroupedModel::deserialise(std::string_view text) {
  GroupedModel model;
  read_model_text(text, [&](const Json& saved) { model = read_grouped(saved); });
  return model;
}

std::string GroupedModel::serialise() const {
  Json saved = has_groups() ? Json{{"format", model_format}, {"version", grouped_version}, {"column", column}}
                            : model_to_json(single());
  for (std::size_t g = 0; g < groups.size() && has_groups(); ++g)
    saved["groups"].push_back({{"name", groups[g]}, {"model", model_to_json(models[g])}});
  if (!subjects.empty()) saved["subjects"] = subjects.save();
  return dump_json(saved) + '\n';
}

void GroupedModel::save(const std::filesystem::path& path) const { write_file(path, serialise()); }

GroupedModel GroupedModel::only(const std::string& group) const {
  if (!has_groups()) throw InputError("the model has no groups, as it was fitted without {}", option_name("group"));
  const Index g = find_label(groups, group, "group");
  GroupedModel one{"", {groups[g]}, {models[g]}, {.column = subjects.column, .range = subjects.range}};
  for (std::size_t s = 0; s < subjects.names.size(); ++s) {
    if (subjects.curves[s].group != groups[g]) continue;
    one.subjects.names.push_back(subjects.names[s]);
    one.subjects.curves.push_back(subjects.curves[s]);
  }
  return one;
}

const Model& GroupedModel::single() const {
  if (!has_groups()) return models.at(0);
  throw InputError("the model has a distribution for each '{}'; choose one, as with {}", excerpt(column),
                   option_name("group", excerpt(groups[0])));
}

GroupedModel GroupedModel::extrapolating() const {
  GroupedModel copy = *this;
  for (Model& model : copy.models) model = model.extrapolating();
  return copy;
}

void within_group(const std::string& name, Notes& notes, const std::function<void(Notes&)>& work) {
  if (name.empty()) return work(notes);
  const std::string prefix = fmt::format("group '{}': ", excerpt(name));
  const std::string_view warning = "warning: ";
  Notes own;
  try {
    work(own);
  } catch (const InputError& error) {
    throw InputError("{}{}", prefix, error.what());
  }
  for (std::string& note : own) notes.push_back(note.insert(note.starts_with(warning) ? warning.size() : 0, prefix));
}

std::vector<Series> split_by_group(const NamedSeries& data) {
  if (data.groups.size() > most_fitted_groups) {
    throw InputError("column '{}' has {} values, over the limit of {} groups; repeated measures take {}",
                     excerpt(data.groups.column), data.groups.size(), most_fitted_groups, option_name("subject"));
  }
  std::vector<Series> parts;
  for (const Indices& rows : data.groups.rows()) parts.push_back(data.series.select(rows));
  return parts;
}

GroupedModel fit_groups(const Method& method, const NamedSeries& data, const FitRequest& request, Notes& notes) {
  const std::vector<Series> parts = split_by_group(data);
  GroupedModel result;
  std::optional<CommonComponents> common;
  if (method.reweigh && !(data.groups.empty() && data.subjects.empty())) {
    common.emplace(method, data.series, request, &notes);
    if (!data.subjects.empty()) result.subjects = common->subject_curves(data);
  }
  if (data.groups.empty()) {
    result.models.push_back(common ? common->pooled() : fit(method, data.series, request, &notes));
    return result;
  }
  result.column = data.groups.column;
  result.groups = data.groups.names;
  for (std::size_t g = 0; g < parts.size(); ++g) {
    within_group(result.groups[g], notes, [&](Notes& own) {
      result.models.push_back(common ? fit(common->method(), parts[g], common->request())
                                     : fit(method, parts[g], request, &own));
    });
  }
  return result;
}

void note_choices(const GroupedModel& model, Notes& notes) {
  for (std::size_t g = 0; g < model.models.size(); ++g) {
    within_group(model.groups[g], notes, [&](Notes& own) {
      const std::string& method = model.models[g].method();
      const FitReport& report = model.models[g].report();
      if (report.options.empty())
        return own.push_back(fmt::format("{} tried {} candidate(s), and {}", method, report.candidates, report.stop));
      own.push_back(fmt::format("fitted {} with {}", method, format_settings(report.options)));
      if (!model.has_groups())
        own.push_back(fmt::format("tried {} candidate(s); stopped because: {}", report.candidates, report.stop));
    });
  }
  if (model.subjects.empty()) return;
  notes.push_back(
      fmt::format("the model also holds the names and the weight curves of {} subjects", model.subjects.names.size()));
}

}  // namespace driftmix
