#pragma once

#include "harness/study/plan.hpp"

namespace driftmix {

/// A result folder: `provenance.json` holds the plan, and `runs/` one file per result, named by its key. Files appear
/// whole or not at all, so a sweep may be killed at any moment.
class Store {
 public:
  explicit Store(std::filesystem::path folder) : folder_(std::move(folder)) {}
  ~Store();
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

  /// Creates the folder, and waits until no other process writes to it. Throws InputError if it holds anything else.
  void lock();
  /// After `lock`, once no more is being saved: puts all results on the disk, with one sync.
  void settle() const;

  /// `study_file` is what repeats a failed run; `builds` lists the provenance of what computed the results.
  struct Manifest {
    Plan plan;
    std::string study_file;
    Json builds = Json::array();
  };
  [[nodiscard]] bool has_manifest() const;
  [[nodiscard]] Manifest manifest() const;
  void save(const Manifest& manifest) const;

  /// The result under `key`. A damaged one counts as missing.
  [[nodiscard]] std::optional<RunResult> result(const std::string& key) const;
  /// The same in the stored form.
  [[nodiscard]] std::optional<Json> find(const std::string& key) const;
  /// It does not wait for the disk, as a result that a power cut has damaged fails its checksum. Any thread may call
  /// it. Any `records` in it are stored apart, as many results name the same.
  void save(const std::string& key, Json result) const;
  void remove(const std::string& key) const;
  /// A record of what a script has loaded. It is null if that is missing or damaged.
  [[nodiscard]] Json record(const std::string& name) const;

 private:
  void remove_partial_files() const;
  [[nodiscard]] std::filesystem::path path_of(const std::string& key) const;
  [[nodiscard]] std::filesystem::path record_path(const std::string& name) const;

  std::filesystem::path folder_;
  int lock_ = -1;
};

}  // namespace driftmix
