#include "core/data/row_weights.hpp"

#include "core/base/error.hpp"

namespace driftmix {

CountedRows count_out(const Series& given) {
  if (given.has_subjects() && count(given.subject) != given.size())
    throw InputError("there are {} subjects' numbers for {} rows", given.subject.size(), given.size());
  if ((given.w.array() == 1).all()) {  // As for most data, which may be large.
    CountedRows same{given, all_indices(given.size())};
    same.rows.weight_kind = given.weight_kind.value_or(WeightKind::counts);
    return same;
  }
  const bool counts = given.has_counts();
  const double per_copy = counts ? std::max(given.w.sum() / most_repeated_rows, 1.0) : HUGE_VAL;
  Indices origin;
  std::vector<double> weights;
  for (Index row = 0; row < given.size(); ++row) {
    const double weight = given.w[row];
    if (!(weight >= 0 && weight <= 1e15))
      throw InputError("row {} has the weight {}, which is not between 0 and 1e15", row + 1, weight);
    if (weight == 0) continue;
    const double copies = std::clamp(std::ceil(weight / per_copy - 1e-9), 1.0, most_repeated_rows);
    origin.insert(origin.end(), static_cast<std::size_t>(copies), row);
    weights.resize(origin.size(), weight / copies);
  }
  if (origin.empty() && given.size() > 0) throw InputError("every row's weight is zero");
  Series rows = given.select(origin);
  rows.w = to_vector(weights);
  rows.weight_kind = counts ? WeightKind::counts : WeightKind::relative;
  return {std::move(rows), std::move(origin)};
}

}  // namespace driftmix
