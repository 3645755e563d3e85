#pragma once

#include "analysis/queries/histories.hpp"

// Questions to a model at some times, answered as tables. A row starts with its context: the group, if the model has
// groups, and the time. Times and values keep the names and the kind that they had in the fit.
namespace driftmix {

/// Throws InputError if so many draws in each context would be too many to hold.
void check_answer_size(Index contexts, Index n, Index columns);
/// Each time in each group.
[[nodiscard]] std::vector<Context> contexts_at(const Model& model, const Vector& times);
/// `n` draws in the context whose time has this place in a list of times.
[[nodiscard]] Matrix draw_rows(const Model& model, const Context& context, Index n, std::uint64_t seed, Index place);

/// The cell that names a value, which is no cell for a model of one.
[[nodiscard]] std::vector<std::string> value_cell(const Model& model, const std::string& text);

/// Of several values `value`; then `p` and `quantile`, and with a `level` also `lower` and `upper`.
[[nodiscard]] Frame empty_quantiles(const Model& model, std::optional<double> level);
/// Those, with a row for each value and each of `p`. Throws InputError for a level if the model has no covariance.
[[nodiscard]] Frame quantiles_in(const Model& model, const Context& context, const Vector& p,
                                 std::optional<double> level);
/// The same, given some `visits` of the histories.
[[nodiscard]] Frame quantiles_given(const Model& model, const Histories& histories, const Indices& visits,
                                    const Context& context, const Vector& p);

/// The methods with these names: a row for each one's summary, and a row for each of its options.
[[nodiscard]] Frame method_table(const std::vector<std::string>& names);

}  // namespace driftmix
