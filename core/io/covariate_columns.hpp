#pragma once

#include "core/io/series_file.hpp"

// Covariates from a table's columns. Their cells are NaN where they are missing.
namespace driftmix {

/// The headings of all covariates that `choice` names, with the site last.
[[nodiscard]] std::vector<std::string> covariate_headings(const ColumnChoice& choice);

/// Adds those to the rows of `data`, and decides the kind of each. Throws InputError past their limits.
void read_covariates(const Table& table, const ColumnChoice& choice, Observations& data, Notes& notes);
/// The same for a model's covariates, of which it reads those that `choice` names. A missing site is a new one. Throws
/// InputError for a level that a category lacks.
void read_known_covariates(const Table& table, const ColumnChoice& choice, const CovariateColumns& known,
                           Observations& data, Notes& notes);

}  // namespace driftmix
