#include "core/model/model_file.hpp"

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "core/io/outputs.hpp"
#include "core/model/background.hpp"
#include "core/model/subject_curves.hpp"
#include "core/wrappers/placed.hpp"

namespace driftmix {
namespace {

constexpr std::size_t most_model_bytes = std::size_t{512} << 20U;

/// Before version 8, dates with a zone were put into UTC, and nothing said whether they had one.
TimeZone load_zone(const Json& saved) {
  if (saved.at("version") < 8) return TimeZone::utc();
  TimeZone zone;
  for (const Json& change : saved.at("time").value("zone", Json::array())) {
    const TimeZone::Change own{change.at(0), change.at(1)};
    expect(std::abs(own.utc_offset) < 1e6 && (zone.changes.size() < 2 || own.from >= zone.changes.back().from),
           "the time zone is out of range");
    zone.changes.push_back(own);
  }
  return zone;
}

// A row for each, whose words are places in one list: the value, the term, the level and the aspect. Then whether it is
// a ratio, the estimate and the error.
Json save_effects(const std::vector<Effect>& effects) {
  std::map<std::string, Index> places;
  Json saved;
  const auto place = [&](const std::string& word) {
    const auto [entry, is_new] = places.emplace(word, count(places));
    if (is_new) saved["words"].push_back(word);
    return entry->second;
  };
  for (const Effect& own : effects) {
    const Json row{place(own.value),     place(own.term), place(own.level), place(own.aspect),
                   own.is_ratio ? 1 : 0, own.estimate,    own.error};
    saved["rows"].push_back(row);
  }
  return saved;
}

std::vector<Effect> load_effects(const Json& saved) {
  std::vector<Effect> effects;
  std::size_t bytes = 0;  // One long word could be named by every row.
  for (const Json& row : saved.at("rows")) {
    const auto word = [&](std::size_t k) {
      std::string own = saved.at("words").at(row.at(k).get<std::size_t>());
      expect((bytes += own.size()) <= most_model_bytes, "the effects are too long");
      return own;
    };
    effects.push_back({word(0), word(1), word(2), word(3), row.at(4) == 1, row.at(5), row.at(6)});
  }
  return effects;
}

Model load_member(const Json& saved) {
  check_model_format(saved);
  const Method& method = find_method(saved.at("method"));
  const Json& time = saved.at("time");
  const Json& values = saved.at("values");
  Columns columns{time.at("name"), values.at("names"), time.at("dated"), time.value("clock", false)};
  load_roles(saved, columns);
  if (columns.dated) columns.zone = load_zone(saved);
  const Background background = Background::load(saved, columns);
  const Index dim = count(columns.values);
  expect(dim >= 1 && dim <= method.max_dim, "the number of value columns is out of range");
  const Scaling scaling = load_scaling(time, values, dim);
  const double furthest = std::max(std::abs(scaling.start), std::abs(scaling.end));
  expect(!(columns.dated || columns.clock) || furthest < 4e6, "the dates are out of range");
  const Json& fit = saved.at("fit");
  const FitReport report{fit.at("options"), fit.at("stop"),
                         static_cast<int>(load_integer(fit, "candidates", 0, 1000000)), fit.value("finding", ""),
                         fit.contains("effects") ? load_effects(fit["effects"]) : std::vector<Effect>()};
  if (saved.contains("wrapped")) {
    const bool periodic = saved["wrapped"].at("kind") == "cycle";
    expect(!periodic || scaling.start < scaling.end, "the period is zero");
    return Model(method.name, columns, scaling, {load_wrapped(saved["wrapped"], dim), report})
        .wrapped(periodic)
        .with_background(background);
  }
  expect(columns.covariates.empty(), "the model has covariates, and nothing that uses them");
  const Model model(method.name, columns, scaling, {method.load(saved.at("parameters"), dim), report});
  for (const double t : {scaling.start, scaling.end}) expect_density(*model.at(t));
  return model.with_background(background);
}

Json save_member(const Model& model) {
  const Scaling& scaling = model.scaling();
  const Columns& columns = model.columns();
  const FitReport& report = model.report();
  Json saved{
      {"format", model_format},
      {"version", model_version},
      {"method", model.method()},
      {"time", {{"name", columns.time}, {"dated", columns.dated}, {"range", {scaling.start, scaling.end}}}},
      {"values",
       {{"names", columns.values}, {"centre", save_vector(scaling.centre)}, {"spread", save_vector(scaling.spread)}}},
      {"fit", {{"options", report.options}, {"stop", report.stop}, {"candidates", report.candidates}}},
      {model.is_wrapped() ? "wrapped" : "parameters", model.process().save()}};
  if (!report.finding.empty()) saved["fit"]["finding"] = report.finding;
  if (!report.effects.empty()) saved["fit"]["effects"] = save_effects(report.effects);
  if (columns.clock) saved["time"]["clock"] = true;
  for (const auto& [from, utc_offset] : columns.zone.changes) saved["time"]["zone"].push_back({from, utc_offset});
  save_roles(columns, saved);
  model.background().save_in(saved);
  return saved;
}

}  // namespace

void check_model_format(const Json& saved) {
  expect(saved.is_object() && saved.contains("format") && saved["format"] == model_format, "not a driftmix model");
  const Index version = load_integer(saved, "version", 1, 1000000);
  if (version > model_version) {
    throw InputError("the model has format version {}, and this driftmix reads up to {}; upgrade it", version,
                     model_version);
  }
}

Model model_from_json(const Json& saved) {
  check_model_format(saved);
  const SubjectCurves subjects = saved.contains("subjects") ? SubjectCurves::load(saved["subjects"]) : SubjectCurves();
  if (!saved.contains("groups")) return {Groups(), {load_member(saved)}, subjects};
  Groups groups{saved.at("column"), {}};
  const Json& list = saved["groups"];
  expect(groups.has_column() && list.is_array() && !list.empty() && count(list) <= most_groups,
         "the groups have no name, or their number is out of range");
  std::vector<Model> members;
  for (const Json& group : list) {
    groups.names.push_back(group.at("name"));
    members.push_back(load_member(group.at("model")));
  }
  return {groups, members, subjects};
}

Json model_to_json(const Model& model) {
  const Groups& groups = model.groups();
  Json saved = groups.has_column()
                   ? Json{{"format", model_format}, {"version", model_version}, {"column", groups.column}}
                   : save_member(model);
  for (Index g = 0; g < groups.size() && groups.has_column(); ++g)
    saved["groups"].push_back({{"name", groups.names[g]}, {"model", save_member(model.member(g))}});
  if (!model.subjects().empty()) saved["subjects"] = model.subjects().save();
  return saved;
}

std::string serialise_model(const Model& model) { return dump_json(model_to_json(model)) + '\n'; }

void read_model_text(std::string_view text, const std::function<void(const Json&)>& read) {
  try {
    read(parse_json(text));
  } catch (const InputError&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::exception& error) {
    throw InputError("the model is damaged: {}", excerpt(error.what(), 160));
  }
}

void read_model_file(const std::filesystem::path& path, const std::function<void(const Json&)>& read) {
  const std::string text = read_text(path, {.max_bytes = most_model_bytes});
  try {
    read_model_text(text, read);
  } catch (const InputError& error) {
    throw InputError("{}: {}", path.string(), error.what());
  }
}

Model deserialise_model(std::string_view text) {
  std::optional<Model> model;
  read_model_text(text, [&](const Json& saved) { model = model_from_json(saved); });
  return model.value();
}

bool is_model_text(std::string_view bytes) { return contains(bytes, fmt::format("\"{}\"", model_format)); }

void check_model_place(const std::filesystem::path& path) { check_replaceable(path, "model", is_model_text); }

void save_model(const Model& model, const std::filesystem::path& path) {
  check_model_place(path);
  write_file(path, serialise_model(model));
}

void save_checked_model(const Model& model, const std::filesystem::path& path) {
  const std::string text = serialise_model(model);
  try {
    expect(text.size() <= most_model_bytes, "it takes over 512 MiB; fit fewer values, or diagonal covariances");
    (void)deserialise_model(text);
  } catch (const InputError& error) {
    throw InputError("the model was not saved, as it would not load: {}", error.what());
  }
  check_model_place(path);
  write_file(path, text);
}

Model load_model(const std::filesystem::path& path) {
  std::optional<Model> model;
  read_model_file(path, [&](const Json& saved) { model = model_from_json(saved); });
  return model.value();
}

}  // namespace driftmix
