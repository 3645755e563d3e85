#pragma once

#include "core/base/value_notes.hpp"
#include "driftmix/model.hpp"

// What a user should know about a fit that has succeeded.
namespace driftmix {

/// Names the rows that lie far from the rest, which may be codes for missing values.
void note_far_rows(const Series& sorted, const Scaling& units, const Columns& columns, Notes& notes);

/// Warns where, at some time, the model puts over 1% of its mass beyond a natural bound that every row respects, in a
/// coordinate whose support is not `given`.
void note_impossible_mass(const Model& model, const Series& sorted, const GivenSupport& given, Notes& notes);

/// Names each value that many rows share as their least or their greatest, unless it has a given support.
void note_crowded_ends(const Series& rows, const FitRequest& request, Notes& notes);

/// Warns of each value that few rows have, or none in a stretch of time or at a level, as its answers there are
/// guesses.
void note_unmeasured(const Series& sorted, const Columns& columns, Notes& notes);
/// Says whom the effects of covariates describe, if subjects leave by their values.
void note_selective_dropout(const Series& sorted, Notes& notes);

/// Says what values a discrete column was taken to have, unless they are plain counts.
void note_lattice(const std::string& name, const Lattice& lattice, ValueNotes& notes);
/// Suggests that values with many ties are discrete.
void note_few_values(const Series& rows, const Columns& columns, Notes& notes);

}  // namespace driftmix
