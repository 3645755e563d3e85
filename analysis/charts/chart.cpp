#include "analysis/charts/chart.hpp"

#include "analysis/charts/effect_curves.hpp"
#include "analysis/charts/value_tables.hpp"
#include "analysis/queries/histories.hpp"
#include "analysis/queries/motion.hpp"
#include "analysis/scoring/sample_scores.hpp"
#include "core/base/error.hpp"
#include "core/data/censoring.hpp"
#include "core/data/frame.hpp"
#include "core/math/statistics.hpp"
#include "core/model/background.hpp"

namespace driftmix {
namespace {

constexpr Index most_values_in_full = 4;  // More get small panels, with only their curves and their rows.
constexpr Index most_dots = 20000;

/// One cell for each covariate, the same at all times and in all groups, so that the curves show what time alone does.
Vector covariates_of_curves(const Model& model) {
  constexpr double roundness = 0.02;  // Of the range.
  Vector cells = model.fixed_covariates();
  for (const Index k : indices_where(cells.size(), [&](Index own) { return std::isnan(cells[own]); })) {
    const CovariateColumn& covariate = model.columns().covariates[k];
    Extent pooled{.rows = Vector::Zero(count(covariate.levels))};
    std::vector<double> medians;
    double width = 0;
    for (Index group = 0; group < model.groups().size(); ++group) {
      const Extent& own = model.background(group).extents[k];
      pooled.rows.head(own.rows.size()) += own.rows;
      width = std::max(width, own.high - own.low);
      for (Index i = 0; i < own.usual.cols(); ++i) medians.push_back(own.usual(Extent::middle, i));
    }
    if (covariate.is_number()) {
      std::ranges::sort(medians);
      cells[k] = rounded_within(medians[medians.size() / 2], roundness * width);
    } else {
      cells[k] = covariate.is_site() ? new_site : pooled.usual_cell(0);
    }
  }
  return cells;
}

/// The tables of one group.
class GroupChart {
 public:
  /// `member` has only the covariates that it was given, and `cells` are those of the curves.
  GroupChart(const Model& member, const Vector& cells, Series rows, const ChartOptions& options)
      : member_(member),
        model_(member.with_covariates(cells).extrapolating()),
        rows_(std::move(rows)),
        options_(options),
        is_full_(member.dim() <= most_values_in_full),
        times_(Vector::LinSpaced(range().end > range().start ? (is_full_ ? 201 : 61) : 1, range().start, last_time())) {
    (void)member.with_usual_covariates().at(range().start);  // It refuses a given covariate that is out of range.
  }

  [[nodiscard]] Frames tables() const {
    std::map<std::string, std::vector<Frame>> parts;
    for (Index j = 0; j < model_.dim(); ++j) {
      const Series rows = rows_.size() > 0 ? rows_of_value(rows_, j) : rows_;
      const ChartedValue value{model_.of_values({j}), j, times_, times_seen(rows), rows};
      for (auto& [name, table] : value_tables(value, options_, is_full_ ? most_dots : most_dots / 20))
        parts[name].push_back(std::move(table));
    }
    Frames all{{"weights", weights()}, {"points", points()}, {"draws", draws()}, {"velocities", velocities()}};
    for (const auto& [name, tables] : parts) all[name] = join_frames(tables);
    return all;
  }

  /// Early, halfway and late, or only halfway.
  [[nodiscard]] Frame effects(bool is_halfway) const {
    const double reach = is_halfway || times_.size() == 1 ? 0 : 0.375;
    const Vector times = Vector::LinSpaced(reach > 0 ? 3 : 1, std::lerp(range().start, range().end, 0.5 - reach),
                                           std::lerp(range().start, range().end, 0.5 + reach));
    return effect_curves(member_.with_usual_covariates(), times, options_.level);
  }

  [[nodiscard]] double end() const { return times_[times_.size() - 1]; }

 private:
  [[nodiscard]] const Scaling& range() const { return model_.scaling(); }

  /// A forecast is drawn as far as the rows or a next visit go, or else a quarter of the range further.
  [[nodiscard]] double last_time() const {
    if (!model_.is_forecasting() || model_.is_periodic()) return range().end;
    double last = rows_.size() > 0 ? rows_.t.maxCoeff() : range().end;
    if (options_.next_visits.size() > 0) last = std::max(last, options_.next_visits.maxCoeff());
    return last > range().end ? last : std::lerp(range().start, range().end, 1.25);
  }

  /// Zero in an unusually long gap between the rows, before or after them, and where a covariate of the curves lies
  /// outside the 5th to the 95th centile of that time's.
  [[nodiscard]] Vector times_seen(const Series& rows) const {
    constexpr double least_gap = 0.15;  // Of the range.
    constexpr double usual_gaps = 3;
    Vector seen = Vector::Ones(times_.size());
    const Vector cells = model_.fixed_covariates();
    for (Index k = 0; k < cells.size(); ++k) {
      const Extent& extent = model_.background().extents[k];
      const CovariateColumn& covariate = model_.columns().covariates[k];
      for (Index i = 0; i < times_.size() && !covariate.is_site(); ++i) {
        const double t = range().time(times_[i]);
        const double slack = 0.02 * (extent.high - extent.low);
        const bool is_usual = covariate.is_number() ? cells[k] >= extent.usual_cell(t, Extent::fifth) - slack &&
                                                          cells[k] <= extent.usual_cell(t, Extent::ninety_fifth) + slack
                                                    : extent.holds(cells[k]);
        if (!is_usual) seen[i] = 0;
      }
    }
    if (rows.size() < 2 || model_.is_periodic()) return seen;
    std::vector<double> distinct{range().start, range().end};
    distinct.insert(distinct.end(), rows.t.begin(), rows.t.end());
    std::ranges::sort(distinct);
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    if (distinct.size() < 2) return seen;
    const Vector all = to_vector(distinct);
    const Vector gaps = all.tail(all.size() - 1) - all.head(all.size() - 1);
    const double longest = std::max(least_gap * (range().end - range().start), usual_gaps * sample_quantile(gaps, 0.5));
    for (Index k = 0; k < gaps.size(); ++k) {
      if (gaps[k] > longest) seen = (times_.array() > all[k] && times_.array() < all[k + 1]).select(0, seen);
    }
    return seen;
  }

  [[nodiscard]] Frame weights() const {
    Frame table("component", "t", "weight", "mean");
    for (Index i = 0; i < times_.size() && is_full_ && model_.has_components(); ++i) {
      const std::vector<GaussianGroup> parts = model_.components(times_[i]);
      for (Index s = 0; s < count(parts); ++s) table.row(s + 1, times_[i], parts[s].weights[0], parts[s].means(0, 0));
    }
    return table;
  }

  [[nodiscard]] bool has_plane() const {
    if (model_.dim() == 1 || options_.log_axis || model_.columns().is_discrete(0) || model_.columns().is_discrete(1))
      return false;
    return is_full_ || model_.has_velocity();
  }

  /// The rows in the plane of the first two values.
  [[nodiscard]] Frame points() const {
    Frame table("t", "x1", "x2");
    if (!has_plane() || rows_.size() == 0) return table;
    const Series both = rows_.with_values({0, 1}).thinned_to(most_dots);
    for (const Index i : both.complete_rows())
      table.row(model_.is_periodic() ? range().in_first_cycle(both.t[i]) : both.t[i], Vector(both.x.row(i)));
    return table;
  }

  /// Draws in that plane at a few times, from which their contours are drawn.
  [[nodiscard]] Frame draws() const {
    constexpr Index each = 20000;
    Frame table("t", "x1", "x2");
    if (!has_plane()) return table;
    const double last = model_.is_periodic() ? std::lerp(range().start, range().end, 0.8) : end();
    for (const double t : Vector(Vector::LinSpaced(times_.size() > 1 ? 5 : 1, range().start, last))) {
      Rng rng(0, "contours");
      const Matrix x = marginal(model_.at(t), {0, 1})->sample(each, rng);
      for (Index i = 0; i < each; ++i) table.row(t, x(i, 0), x(i, 1));
    }
    return table;
  }

  [[nodiscard]] Frame velocities() const {
    if (model_.dim() == 1 || !model_.has_velocity()) return Frame("x1", "x2", "v1", "v2");
    return plane_velocities(model_, Vector::LinSpaced(61, times_[0], end()));
  }

  const Model& member_;
  Model model_;
  Series rows_;
  const ChartOptions& options_;
  bool is_full_;
  Vector times_;
};

/// Each subject's visits in one group as `x`, and then its further ones without. All have their median and their
/// prediction interval given the earlier ones.
Frame track_table(const Model& model, const Histories& histories, Index group, double end,
                  const ChartOptions& options) {
  constexpr Index fan_times = 15;
  constexpr double fan_reach = 0.25;  // Of the range.
  const double level = options.level > 0 ? options.level : ChartOptions().level;
  const Vector p = to_vector({0.5, (1 - level) / 2, (1 + level) / 2});
  const Series& rows = histories.rows();
  const Scaling& range = model.scaling(group);
  Frame table("subject", "coordinate", "t", "x", "median", "lower", "upper");
  for (Index subject = 0; subject < histories.subjects().size(); ++subject) {
    const Indices& visits = histories.visits(subject);
    if (rows.context(visits.back()).group.value_or(0) != group) continue;
    const std::string& name = histories.subjects().names[subject];
    const double last = rows.t[visits.back()];
    const double reach = std::min(last + fan_reach * (range.end - range.start), model.is_periodic() ? last : end);
    const Vector later = options.next_visits.size() > 0
                             ? options.next_visits
                             : Vector(Vector::LinSpaced(reach > last ? fan_times : 0, last, reach));
    for (Index j = 0; j < model.dim(); ++j) {
      for (auto visit = visits.begin(); visit != visits.end(); ++visit) {
        if (rows.cell(*visit, j) == CellKind::missing) continue;
        const double t = model.is_periodic() ? range.in_first_cycle(rows.t[*visit]) : rows.t[*visit];
        table.row(name, j, t, rows.x(*visit, j),
                  histories.quantiles({visits.begin(), visit}, rows.context(*visit), j, p));
      }
      for (const double t : later)
        table.row(name, j, t, Frame::missing, histories.quantiles(visits, histories.context(subject, t), j, p));
    }
  }
  return table;
}

ChartOptions checked_options(ChartOptions options) {
  if (options.p.empty()) options.p.assign(chart_levels.begin(), chart_levels.end());
  std::ranges::sort(options.p);
  options.p.erase(std::unique(options.p.begin(), options.p.end()), options.p.end());
  if (!(options.p.front() > 0 && options.p.back() < 1))
    throw InputError("{} takes probabilities strictly between 0 and 1, such as 0.03,0.5,0.97", option_name("p"));
  if (!(options.level >= 0 && options.level < 1))
    throw InputError("{} must be below 1, and 0 for no bands", option_name("level"));
  if (options.log_axis && options.what == "density") throw InputError("{} is for centiles", option_name("log"));
  return options;
}

Json chart_labels(const Model& model, const Vector& cells, const ChartOptions& options) {
  const Columns& columns = model.columns();
  const Groups& groups = model.groups();
  Json labels{{"method", model.method()},   {"time", columns.time},
              {"values", columns.values},   {"dated", columns.dated},
              {"clock", columns.clock},     {"level", options.level},
              {"log", options.log_axis},    {"adjusted", options.adjusts_rows},
              {"subject", columns.subject}, {"discrete", columns.discrete}};
  if (groups.has_column()) labels.update({{"group", groups.column}, {"groups", groups.names}});
  for (Index group = 0; group < groups.size() && model.is_forecasting() && !model.is_periodic(); ++group)
    labels["forecast_from"].push_back(model.scaling(group).end);
  for (Index k = 0; k < cells.size(); ++k) {
    const CovariateColumn& own = columns.covariates[k];
    labels["given"].push_back(own.is_site() && cells[k] == new_site ? "any " + own.name
                                                                    : own.name + " " + own.word_of(cells[k]));
  }
  return labels;
}

}  // namespace

ResultFolder chart_tables(const Model& model, const Observations* data, const Observations* history,
                          const ChartOptions& given) {
  constexpr Index most_groups_drawn = 24;
  constexpr Index most_tracks = 6;
  const Groups& groups = model.groups();
  if (groups.size() > most_groups_drawn)
    throw InputError("a figure holds at most {} groups; choose one with {}", most_groups_drawn, option_name("group"));
  if (history != nullptr && history->subjects.size() > most_tracks)
    throw InputError("a figure holds the tracks of at most {} subjects, and {} has {}", most_tracks,
                     option_name("history"), history->subjects.size());
  const ChartOptions options = checked_options(given);
  std::optional<Histories> histories;
  if (history != nullptr) histories.emplace(model, *history);
  // One subject is drawn on the chart for its own covariates.
  const bool has_one_subject = histories && histories->subjects().size() == 1;
  const Vector cells =
      has_one_subject ? model.filled(histories->context(0, 0)).covariates : covariates_of_curves(model);

  const Observations none{};
  const Observations& shown = data != nullptr ? *data : none;
  const std::vector<Indices> rows = groups.rows(shown);
  std::map<std::string, std::vector<Frame>> parts;
  for (Index group = 0; group < groups.size(); ++group) {
    const Model member = model.member(group);
    const GroupChart chart(member, cells, shown.series.select(rows[group]), options);
    for (auto& [name, table] : chart.tables()) parts[name].push_back(std::move(table));
    if (histories) parts["tracks"].push_back(track_table(model, *histories, group, chart.end(), options));
    if (!histories && cells.size() > 0 && model.dim() <= most_values_in_full)
      parts["effects"].push_back(chart.effects(groups.has_column()));
  }
  ResultFolder folder{{}, chart_labels(model, cells, options)};
  for (const auto& [name, tables] : parts)
    folder.tables[name] = groups.has_column() ? stack_frames("group", groups.names, tables) : tables[0];
  return folder;
}

}  // namespace driftmix
