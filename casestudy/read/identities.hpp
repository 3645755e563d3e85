#pragma once

#include <functional>

#include "casestudy/read/records.hpp"

// Which files are one person's, and what people are called.
namespace driftmix::cgm {

/// For each series, the first of those that it shares a stretch of identical readings with, directly or through others.
/// Those are exports of one wearer.
[[nodiscard]] Indices first_of_same_wearer(Index series, const std::function<std::vector<Reading>(Index)>& readings_of);

/// Whether an id in two folders is one person, as far as the folders' names say so: "visit 2" does, and "site B" denies
/// it.
[[nodiscard]] std::optional<bool> folders_share_people(const std::filesystem::path& one,
                                                       const std::filesystem::path& other);

/// Calls each subject whose id is one of `names`, or a full name, "person-1" and so on. Returns whether there was one.
bool hide_names(Trial& trial, const std::set<std::string>& names);

}  // namespace driftmix::cgm
