#pragma once

#include "core/model/model.hpp"

// Questions to a model at some times, answered as tables. A row starts with its context: the group, if the model has
// groups, and the time. Times and values keep the names and the kind that they had in the fit.
namespace driftmix {

/// Throws InputError if so many draws in each context would be too many to hold.
void check_answer_size(Index contexts, Index n, Index columns);
/// Each time in each group.
[[nodiscard]] std::vector<Context> contexts_at(const Model& model, const Vector& times);
/// `n` draws in the context whose time has this place in a list of times.
[[nodiscard]] Matrix draw_rows(const Model& model, const Context& context, Index n, std::uint64_t seed, Index place);
/// The context, then the values. Each group has its own random stream.
[[nodiscard]] Frame sample_table(const Model& model, const Vector& times, Index n, std::uint64_t seed);
/// The context, `p` and `quantile`.
[[nodiscard]] Frame quantile_table(const Model& model, const Vector& times, const Vector& p);
/// The context, `L`, `M`, `S` and `worst_z_error`. Throws InputError where no such numbers come near the model.
[[nodiscard]] Frame lms_table(const Model& model, const Vector& times);
/// The context, then a column for each component.
[[nodiscard]] Frame weight_table(const Model& model, const Vector& times);
/// A row for each context, component and value: the `weight`, the `mean` and a column of the covariance.
[[nodiscard]] Frame component_table(const Model& model, const Vector& times);
/// The weights of the subjects with these `names`, or of all, at those of `times` that each was followed through.
[[nodiscard]] Frame subject_weight_table(const Model& model, const Vector& times,
                                         const std::vector<std::string>& names);

/// The methods with these names: a row for each one's summary, and a row for each of its options.
[[nodiscard]] Frame method_table(const std::vector<std::string>& names);

}  // namespace driftmix
