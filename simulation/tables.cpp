#include "simulation/tables.hpp"

#include "core/estimation/options.hpp"
#include "core/io/csv_reader.hpp"

namespace driftmix {

Frame scenario_table() {
  Frame table("scenario", "min_dim", "description", "max_dim", "options");
  for (const std::string& name : scenario_names()) {
    const Scenario& scenario = find_scenario(name);
    table.row(name, scenario.min_dim, scenario.summary, scenario.design ? 1 : max_dim,
              scenario.options.empty() ? "none" : format_settings(Options(scenario.options, {}).all()));
  }
  return table;
}

Frame simulation_table(const Scenario& scenario, Index dim, Index n, std::uint64_t seed) {
  const Series data = simulate(scenario, dim, n, seed);
  Frame table("t", numbered("x", dim));
  for (Index i = 0; i < data.size(); ++i) table.row(data.t[i], Vector(data.x.row(i)));
  if (data.has_subjects()) table.append({"subject", Frame::Kind::integer, {data.subject.begin(), data.subject.end()}});
  return table;
}

bool is_simulated(std::string_view text) {
  constexpr std::size_t full_precision = 15;
  if (!text.starts_with("t,x1")) return false;
  CsvReader row(text, "", ',');
  row.next();
  std::vector<std::string> headings = row.row();
  std::erase(headings, "subject");
  if (headings != Frame("t", numbered("x", count(headings) - 1)).names()) return false;
  Index rows = 0;
  Index drawn = 0;
  for (; row.next(); ++rows) drawn += row[1].size() >= full_precision ? 1 : 0;
  return 2 * drawn > rows;
}

}  // namespace driftmix
