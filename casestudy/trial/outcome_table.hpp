#pragma once

#include "casestudy/read/roster.hpp"

// Outcomes that no sensor gives, such as HbA1c.
namespace driftmix::cgm {

/// One outcome at baseline and at one later visit.
struct Outcome {
  std::string name;
  std::string baseline;  ///< Empty if there is none.
  std::string visit;
  std::map<std::string, std::array<double, 2>> of_id{};

  /// From words such as "hba1c=week0,week26". Those two are columns of the table, or else cells of its column of
  /// visits, and the name is then that of the values' column. Throws InputError unless the table leaves no doubt.
  [[nodiscard]] static std::vector<Outcome> read(const Table& table, const std::vector<std::string>& words,
                                                 const std::vector<std::string>& missing, const ColumnNames& names,
                                                 Notes& notes);
};

/// Each outcome's regression on the arm, its baseline and the `covariates`, in all of the `allocated` subjects that
/// have those, with readings or without. Their ids are the roster's.
[[nodiscard]] Frame outcome_effects(const std::vector<Outcome>& outcomes, const Roster& roster,
                                    const std::vector<Subject>& allocated, const std::vector<std::string>& arms,
                                    const std::vector<std::string>& covariates, Notes& notes);

}  // namespace driftmix::cgm
