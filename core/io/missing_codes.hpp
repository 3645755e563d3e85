#pragma once

#include <map>

#include "core/base/error.hpp"
#include "core/base/value_notes.hpp"

namespace driftmix {

/// The numbers that stand for a missing value. Only the user or the file can say that one does.
class MissingCodes {
 public:
  /// From words such as "999", "height=999,998" and "none", which says that there are no others.
  explicit MissingCodes(const std::vector<std::string>& words);

  struct Column {
    std::string heading;
    std::map<double, std::string> labels;  ///< As its file declares them.
    bool is_time = false;
  };
  /// Makes them NaN, and says so. Throws InputError for another number that may well be one.
  void remove(Eigen::Ref<Vector> numbers, const Column& column, ValueNotes& notes) const;
  /// The columns that the words name.
  [[nodiscard]] std::vector<std::string> headings() const;

 private:
  struct Stated {
    std::string heading;         ///< Empty for every column.
    std::optional<double> code;  ///< Nothing for "none".
  };
  std::vector<Stated> stated_;
};

}  // namespace driftmix
