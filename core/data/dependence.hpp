#pragma once

#include "core/data/snapshots.hpp"
#include "driftmix/observations.hpp"

// Rows of one subject, or of one stretch of a sensor's series, say less than as many independent rows.
namespace driftmix {

/// The rows of each subject, in the order of their numbers. Without subjects, each row is its own.
[[nodiscard]] std::vector<Indices> rows_by_subject(const Series& rows);

/// As stated, or else as the design shows it: subjects, or a series if each group has one row at each of evenly spaced
/// times.
[[nodiscard]] Dependence dependence_of(const Series& rows);
[[nodiscard]] Dependence dependence_of(const Observations& data);

/// Sorted rows that state their dependence, with stretches of time for subjects if they are a series.
[[nodiscard]] Series with_dependence(Series sorted);

/// Whether the sorted rows of consecutive times follow one another far more closely than independent ones could.
[[nodiscard]] bool contradicts_independence(const Series& all);

/// How many consecutive values of a series say as much as one independent value, about a spline with so many
/// coefficients. It is the larger of an autoregression's and of Geyer's (1992) sum of the autocorrelations.
[[nodiscard]] double autocorrelation_time(const Vector& series, Index coefficients);
/// The correlation of consecutive residuals about such a spline, in its standard errors if they are independent.
[[nodiscard]] double evidence_of_autocorrelation(const Vector& series, Index coefficients);

/// How many of these rows say as much as one independent row about a smooth change over time (Kish, 1965). It is one
/// without subjects.
[[nodiscard]] double design_effect(const Series& sorted);

/// Each row's fold, from zero. Subjects stay whole, and every fold spreads over the times.
[[nodiscard]] Indices assign_folds(const Snapshots& data, Index folds, Rng& rng);

}  // namespace driftmix
