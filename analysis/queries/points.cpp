#include "analysis/queries/points.hpp"

#include "analysis/diagnosis/z_scores.hpp"
#include "analysis/queries/histories.hpp"
#include "analysis/queries/lms.hpp"
#include "analysis/queries/motion.hpp"
#include "analysis/queries/queries.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/base/value_notes.hpp"
#include "core/data/censoring.hpp"
#include "core/data/frame.hpp"
#include "core/data/labels.hpp"

namespace driftmix {
namespace {

double shown_value(const Series& rows, Index row, Index j) {
  return rows.cell(row, j) == CellKind::missing ? Frame::missing : rows.x(row, j);
}

/// The columns that were read come out in one plain spelling, and the others as they are.
Frame echoed_column(const Table& table, std::size_t column, const Observations& points) {
  const std::string& heading = table.headings()[column];
  const Series& rows = points.series;
  const Index value = std::ranges::find(points.columns.values, heading) - points.columns.values.begin();
  Frame echo(heading);
  if (value < rows.dim() && exact_rows(rows, value) == observed_rows(rows, value)) {
    for (Index i = 0; i < rows.size(); ++i) echo.row(shown_value(rows, i, value));
  } else if (heading == points.columns.time) {
    for (const double t : rows.t) echo.row(points.columns.time_cell(t));
  } else {
    const std::vector<std::string> texts = table.texts(column);
    for (const Index row : points.rows) echo.row(unguarded(texts[row]));
  }
  return echo;
}

Frame rows_as_read(const Observations& points) {
  const Series& rows = points.series;
  Frame frame(points.columns.time, points.columns.values);
  for (Index i = 0; i < rows.size(); ++i)
    frame.row(points.columns.time_cell(rows.t[i]),
              Vector(Vector::NullaryExpr(rows.dim(), [&](Index j) { return shown_value(rows, i, j); })));
  return frame;
}

bool is_by_value(const Model& model, const std::string& what) { return model.dim() > 1 && what.starts_with('z'); }

std::vector<std::string> headings_of(const Model& model, const Observations& points, const std::string& what,
                                     Given given) {
  if (what != "velocity" && !is_by_value(model, what)) return {what};
  std::vector<std::string> headings = points.columns.values;
  for (std::string& heading : headings) heading.insert(0, what == "velocity" ? "velocity_" : "z_");
  if (what != "velocity" && given == Given::context) headings.emplace_back("z");
  return headings;
}

Matrix results_of(const Model& model, const Series& points, const std::string& what, Given given) {
  const auto answer = [&](const Model& own, const Series& rows) {
    return given == Given::history ? evaluate_given_history(own, rows, what) : evaluate(own, rows, what);
  };
  if (what == "velocity" && given == Given::context) return velocities(model, points);
  if (!is_by_value(model, what)) return answer(model, points);
  Matrix scores = for_each_value(model, points, answer);
  if (given == Given::history) return scores;
  scores.conservativeResize(scores.rows(), scores.cols() + 1);
  scores.rightCols(1) = answer(model, points);
  return scores;
}

Frame echoed(const Table& table, const Observations& points) {
  Frame frame = points.unfolded ? rows_as_read(points) : Frame();
  for (std::size_t column = 0; column < table.headings().size() && !points.unfolded; ++column)
    frame.append(echoed_column(table, column, points).columns().front());
  return frame;
}

Frame frame_of(const std::vector<std::string>& headings, const Matrix& numbers) {
  Frame frame;
  for (Index j = 0; j < numbers.cols(); ++j)
    frame.append({headings[j], Frame::Kind::number, {numbers.col(j).begin(), numbers.col(j).end()}});
  return frame;
}

/// `answer` gives `each` rows for each point.
Frame with_answers(const Model& model, const Table& table, const Observations& points, Index each,
                   const std::function<Frame(const Context&, Index row)>& answer) {
  const Series rows = model.groups().placed(points);
  for (Index row = 0; row < rows.size(); ++row) {
    if (!model.covers(rows.context(row)))
      (void)model.given(rows.context(row));  // The same refusal at any thread count.
  }
  std::vector<Frame> answers(rows.size());
  parallel_for(rows.size(), [&](Index row) { answers[row] = answer(rows.context(row), row); });
  Indices repeated(each * rows.size());
  for (Index i = 0; i < count(repeated); ++i) repeated[i] = i / each;
  return side_by_side(echoed(table, points.select(repeated)), join_frames(answers));
}

/// Without the covariates that the model has been told.
Observations read_untold(const Table& table, const Model& model, ColumnChoice choice, Notes& notes) {
  const Vector fixed = model.fixed_covariates();
  for (const Index k : indices_where(fixed.size(), [&](Index own) { return !std::isnan(fixed[own]); }))
    choice.ignored.push_back(model.columns().covariates[k].name);
  return read_points(table, model.columns(), choice, notes);
}

}  // namespace

void note_new_sites(const Model& model, const Series& points, Notes& notes) {
  const std::optional<Index> site = model.columns().site();
  if (!site) return;
  const Model any = model.with_usual_covariates();
  const Indices rows =
      indices_where(points.size(), [&](Index row) { return any.is_new_site(any.filled(points.context(row))); });
  if (rows.empty()) return;
  const std::string which =
      count(rows) == points.size() ? "no" : fmt::format("in {} of {} rows, no", rows.size(), points.size());
  notes.push_back(
      fmt::format("{} known '{}' is given, so the distribution is that over all sites; adapt learns a new one", which,
                  excerpt(model.columns().covariates[*site].name)));
}

Observations read_points(const Table& table, const Model& model, ColumnChoice choice, Notes& notes) {
  choice.group = model.groups().column;
  if (model.groups().has_column() && !table.find(choice.group)) {
    throw InputError("{} has no column '{}' to give each row's group; add it, or choose one with {}", table.name(),
                     excerpt(choice.group), option_name("group"));
  }
  return read_untold(table, model, choice, notes);
}

Observations read_own_rows(const Table& table, const Model& model, ColumnChoice choice, Notes& notes) {
  choice.group = model.group_column();
  if (model.groups().has_column() || choice.group.empty() || !table.find(choice.group))
    return read_points(table, model, choice, notes);
  const Observations all = read_untold(table, model, choice, notes);
  const Labels groups = all.groups.as_levels(notes);
  return all.select(groups.rows()[find_label(groups.names, model.groups().names[0], "group of the data")]);
}

Vector evaluate(const Model& model, const Series& points, const std::string& what) {
  if (what == "density") return model.evaluate(points, &Distribution::pdf);
  if (what == "logpdf") return model.evaluate(points, &Distribution::logpdf);
  if (what == "cdf") return model.evaluate(points, &Distribution::cdf);
  if (what != "z" && what != "z-extended")
    throw unknown_name("value of " + option_name("what"), what, {"density", "logpdf", "cdf", "z", "z-extended"});
  Vector scores = normal_scores(model, points);
  if (model.dim() > 1) return scores;
  for (const Index row : indices_where(scores.size(), [&](Index i) { return std::abs(scores[i]) > 3; })) {
    if (what == "z" && (!points.is_exact(row) || model.columns().is_discrete(0))) continue;
    const auto far_score = what == "z" ? continued_score : extended_score;
    scores[row] = far_score(*model.given(points.context(row)), points.x(row, 0), scores[row]);
  }
  return scores;
}

Frame evaluation_table(const Model& model, const Table& table, const Observations& points, const std::string& what,
                       Given given) {
  return side_by_side(echoed(table, points), frame_of(headings_of(model, points, what, given),
                                                      results_of(model, model.groups().placed(points), what, given)));
}

Frame evaluation_table_inside(const Model& model, const Table& table, const Observations& points,
                              const std::string& what, Notes& notes, Given given) {
  const Series rows = model.groups().placed(points);
  const Indices inside = indices_where(rows.size(), [&](Index row) { return model.covers(rows.context(row)); });
  if (count(inside) < rows.size())
    notes.push_back(fmt::format("left {} of {} row(s) empty, as they lie outside the fitted range",
                                rows.size() - count(inside), rows.size()));
  const std::vector<std::string> headings = headings_of(model, points, what, given);
  Matrix results = Matrix::Constant(rows.size(), count(headings), Frame::missing);
  if (!inside.empty()) results(inside, Eigen::indexing::all) = results_of(model, rows.select(inside), what, given);
  return side_by_side(echoed(table, points), frame_of(headings, results));
}

Frame quantile_table(const Model& model, const Table& table, const Observations& points, const Vector& p,
                     std::optional<double> level) {
  check_answer_size(points.series.size(), model.dim() * p.size(), count(table.headings()));
  return with_answers(model, table, points, model.dim() * p.size(),
                      [&](const Context& context, Index /*row*/) { return quantiles_in(model, context, p, level); });
}

Frame next_visit_table(const Model& model, const Observations& history, const Table& table, const Observations& points,
                       const Vector& p, Notes& notes) {
  const Histories histories(model, history);
  std::vector<Indices> visits;
  std::vector<std::string> unknown;
  for (const std::string& name : points.subjects.names) {
    const Index subject = std::ranges::find(history.subjects.names, name) - history.subjects.names.begin();
    visits.push_back(subject < history.subjects.size() ? histories.visits(subject) : Indices());
    if (visits.back().empty()) unknown.push_back(fmt::format("'{}'", excerpt(name)));
  }
  if (!unknown.empty())
    notes.push_back(
        fmt::format("the history has no row of {}, whose centiles are those of anyone", first_few(unknown)));
  check_answer_size(points.series.size(), model.dim() * p.size(), count(table.headings()));
  return with_answers(model, table, points, model.dim() * p.size(), [&](const Context& context, Index row) {
    return quantiles_given(model, histories, visits[points.subjects.of_row[row]], context, p);
  });
}

Frame sample_table(const Model& model, const Table& table, const Observations& points, Index n, std::uint64_t seed) {
  check_answer_size(points.series.size(), n, model.dim() + count(table.headings()));
  return with_answers(model, table, points, n, [&](const Context& context, Index row) {
    Rng rng(seed, "sample", row);
    return frame_of(model.columns().values, model.given(context)->sample(n, rng));
  });
}

}  // namespace driftmix
