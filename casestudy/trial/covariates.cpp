#include "casestudy/trial/covariates.hpp"

#include <algorithm>

#include "core/base/strings.hpp"
#include "core/io/headings.hpp"
#include "core/math/small_matrix.hpp"

namespace driftmix::cgm {
namespace {

std::string roster_heading(const std::vector<Subject>& subjects, const std::string& name) {
  std::set<std::string> headings;
  for (const Subject& subject : subjects) {
    for (const auto& cell : subject.roster_cells) headings.insert(cell.first);
  }
  if (headings.empty()) throw InputError("'{}' must be a column of the roster, and there is none", excerpt(name));
  if (headings.contains(name)) return name;
  for (const std::string& heading : headings) {
    if (!squashed(name).empty() && squashed(heading) == squashed(name)) return heading;
  }
  throw unknown_name("column of the roster", name, {headings.begin(), headings.end()});
}

}  // namespace

Covariate::Covariate(const std::vector<Subject>& subjects, std::string name, Notes& notes) {
  const std::string_view factor = "factor(";
  categories = name.starts_with(factor) && name.ends_with(')');
  if (categories) name = name.substr(factor.size(), name.size() - factor.size() - 1);
  const std::string heading = roster_heading(subjects, name);
  std::vector<std::string> cells;
  for (const Subject& subject : subjects)
    cells.push_back(subject.roster_cells.contains(heading) ? subject.roster_cells.at(heading) : "");
  labels = Labels::of(heading, cells).as_levels(notes);
  const Index numbers =
      std::ranges::count_if(labels.names, [](const std::string& cell) { return to_number(cell).has_value(); });
  categories =
      categories || 2 * numbers <= labels.size() ||
      matches(squashed(heading), "site* *site centre* center* *centre *center clinic clinicid country region strat*");
  if (!categories && numbers < labels.size()) {
    throw InputError("the roster's column '{0}' holds numbers, and also '{1}'; mend that cell, or ask for factor({0})",
                     excerpt(heading), excerpt(labels.names.back()));
  }
}

Matrix Covariate::design() const {
  Matrix columns = Matrix::Zero(count(labels.of_row), categories ? std::max<Index>(labels.size() - 1, 1) : 1);
  for (Index s = 0; s < columns.rows(); ++s) {
    const Index label = labels.of_row[s];
    if (label < 0) {
      columns.row(s).setConstant(NAN);
    } else if (!categories) {
      columns(s, 0) = to_number(labels.names[label]).value();
    } else if (label > 0) {
      columns(s, label - 1) = 1;
    }
  }
  return columns;
}

std::string Covariate::cell(Index subject) const {
  return labels.of_row[subject] < 0 ? "" : labels.names[labels.of_row[subject]];
}

std::string Covariate::description() const {
  return categories ? fmt::format("{} ({} categories)", labels.column, labels.size())
                    : labels.column + " (as a number)";
}

}  // namespace driftmix::cgm
