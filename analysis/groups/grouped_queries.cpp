#include "analysis/groups/grouped_queries.hpp"

#include "analysis/groups/common_components.hpp"
#include "analysis/model_figure.hpp"
#include "analysis/queries.hpp"
#include "core/base/strings.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The rows of `labels` that belong to each of `groups`.
std::vector<Indices> rows_of_groups(const Labels& labels, const std::vector<std::string>& groups) {
  std::vector<Indices> rows(groups.size());
  const std::vector<Indices> members = labels.rows();
  for (Index i = 0; i < labels.size(); ++i) {
    Indices& own = rows[find_label(groups, labels.names[i], "group")];
    own.insert(own.end(), members[i].begin(), members[i].end());
  }
  return rows;
}

Frame stack_groups(const std::string& column, const std::vector<std::string>& groups, Notes& notes,
                   const std::function<Frame(Index, Notes&)>& table) {
  std::vector<Frame> parts;
  for (Index g = 0; g < count(groups); ++g)
    within_group(groups[g], notes, [&](Notes& own) { parts.push_back(table(g, own)); });
  return column.empty() ? parts[0] : stack_frames(column, groups, parts);
}

Frame assess_groups(const NamedSeries& data, const UncertaintyQuery& query, Notes& notes,
                    const std::function<Frame(const Series&, const UncertaintyQuery&, Notes&)>& assess) {
  const std::vector<Series> parts = split_by_group(data);
  const std::vector<Indices> points = rows_of_groups(query.groups, data.groups.names);
  return stack_groups(data.groups.column, data.groups.names, notes, [&](Index g, Notes& own) {
    if (!query.points || query.groups.empty()) return assess(parts[g], query, own);
    return points[g].empty() ? Frame()
                             : assess(parts[g], {query.at, query.p, query.points->select(points[g]), query.level}, own);
  });
}

}  // namespace

Frame by_group(const GroupedModel& model, const std::function<Frame(const Model&)>& query) {
  Notes none;
  return stack_groups(model.column, model.groups, none, [&](Index g, Notes&) { return query(model.models[g]); });
}

Frame sample_table(const GroupedModel& model, const Vector& times, Index n, std::uint64_t seed) {
  Notes none;
  return stack_groups(model.column, model.groups, none, [&](Index g, Notes&) {
    return sample_table(model.models[g], times, n, model.groups[g].empty() ? seed : stable_hash(model.groups[g], seed));
  });
}

NamedSeries read_points(const Table& table, const GroupedModel& model, ColumnChoice choice, Notes& notes) {
  if (model.has_groups() && !table.find(model.column)) {
    throw InputError("{} has no column '{}' to give each row's group; add it, or choose one with {}", table.name(),
                     excerpt(model.column), option_name("group"));
  }
  choice.group = model.column;
  return read_points(table, model.columns(), choice, notes);
}

NamedSeries read_points_of_group(const Table& table, const GroupedModel& model, const std::string& column,
                                 ColumnChoice choice, Notes& notes) {
  if (model.has_groups() || column.empty() || !table.find(column)) return read_points(table, model, choice, notes);
  choice.group = column;
  const NamedSeries all = read_points(table, model.columns(), choice, notes);
  return all.select(all.groups.rows()[find_label(all.groups.names, model.groups[0], "group of the data")]);
}

Vector evaluate(const GroupedModel& model, const NamedSeries& points, const std::string& what) {
  if (!model.has_groups() || points.groups.empty()) return evaluate(model.single(), points.series, what);
  const std::vector<Indices> rows = rows_of_groups(points.groups, model.groups);
  Vector results(points.series.size());
  Notes none;
  for (std::size_t g = 0; g < rows.size(); ++g) {
    if (rows[g].empty()) continue;
    within_group(model.groups[g], none,
                 [&](Notes&) { results(rows[g]) = evaluate(model.models[g], points.series.select(rows[g]), what); });
  }
  return results;
}

Frame evaluation_table(const GroupedModel& model, const Table& table, const ColumnChoice& choice,
                       const std::string& what, Notes& notes) {
  const NamedSeries points = read_points(table, model, choice, notes);
  return with_results(table, points, what, evaluate(model, points, what));
}

Frame subject_weight_table(const GroupedModel& model, const Vector& times, const std::vector<std::string>& names) {
  constexpr double slack = 1e-9;
  const SubjectCurves& subjects = model.subjects;
  if (subjects.empty()) {
    throw InputError(
        "the model has no subjects' curves; they need repeated measures, fitted by 'node' or 'mmdfit' with {}",
        option_name("subject"));
  }
  const auto if_grouped = [&](const std::string& cell) { return std::vector(model.has_groups() ? 1 : 0, cell); };
  Frame table(subjects.column, if_grouped(model.column), model.columns().time,
              numbered("w", subjects.curves[0].weights.rows()));
  const Scaling& range = subjects.range;
  for (Index i = 0; i < count(names.empty() ? subjects.names : names); ++i) {
    const Index s = names.empty() ? i : find_label(subjects.names, names[i], "subject");
    const SubjectCurves::Curve& curve = subjects.curves[s];
    for (const double t : times) {
      const double unit =
          model.models[0].is_periodic() ? range.phase(t) : (t - range.start) / (range.end - range.start);
      const bool followed = unit >= curve.times[0] - slack && unit <= curve.times[curve.times.size() - 1] + slack;
      const Vector weights = followed ? interpolate(curve.times, curve.weights, unit)
                                      : Vector::Constant(curve.weights.rows(), Frame::missing);
      table.row(subjects.names[s], if_grouped(curve.group), model.columns().time_cell(t), weights);
    }
  }
  return table;
}

ResultFolder figure_tables(const GroupedModel& model, const NamedSeries* data) {
  constexpr Index most_drawn = 24;
  if (!model.has_groups()) return figure_tables(model.single(), data != nullptr ? &data->series : nullptr);
  if (count(model.groups) > most_drawn)
    throw InputError("a figure holds at most {} groups; choose one with {}", most_drawn, option_name("group"));
  const std::vector<Indices> rows = rows_of_groups(data != nullptr ? data->groups : Labels(), model.groups);
  std::map<std::string, std::vector<Frame>> parts;
  ResultFolder folder;
  for (std::size_t g = 0; g < rows.size(); ++g) {
    const Series own = data != nullptr ? data->series.select(rows[g]) : Series();
    const ResultFolder drawn = figure_tables(model.models[g], data != nullptr ? &own : nullptr);
    for (const auto& [name, table] : drawn.tables) parts[name].push_back(table);
    folder.provenance = drawn.provenance;
  }
  for (const auto& [name, tables] : parts) folder.tables[name] = stack_frames("group", model.groups, tables);
  folder.provenance.update({{"group", model.column}, {"groups", model.groups}});
  return folder;
}

Frame bands(const Method& method, const NamedSeries& data, const FitRequest& request, const UncertaintyQuery& query,
            const BootstrapOptions& options, Notes& notes) {
  if (data.groups.empty()) return bands(method, data.series, request, query, options, notes);
  std::optional<CommonComponents> common;
  if (method.reweigh) common.emplace(method, data.series, request, &notes);
  return assess_groups(data, query, notes, [&](const Series& rows, const UncertaintyQuery& own, Notes& heard) {
    return bands(common ? common->method() : method, rows, common ? common->request() : request, own, options, heard);
  });
}

Frame region(const Method& method, const NamedSeries& data, const FitRequest& request, const UncertaintyQuery& query,
             Notes& notes) {
  if (data.groups.empty()) return region(method, data.series, request, query, notes);
  return assess_groups(data, query, notes, [&](const Series& rows, const UncertaintyQuery& own, Notes& heard) {
    return region(method, rows, request, own, heard);
  });
}

}  // namespace driftmix
