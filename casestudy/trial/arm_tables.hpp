#pragma once

#include "casestudy/trial/study_tables.hpp"

namespace driftmix::cgm {

/// The tables that set the arms' weights beside each other.
class ArmTables {
 public:
  explicit ArmTables(const FittedStudy& study) : study_(study) {}

  void add(const Analysis& analysis);

  Frame arm_curves{"analysis", "arm",        "component", "window", "day", "subjects", "mean",
                   "mean_se",  "z_subjects", "z10",       "z25",    "z50", "z75",      "z90"};
  Frame effects{"analysis",    "contrast",     "arm", "reference", "measure",  "difference",         "lower",
                "upper",       "standardised", "p",   "p_joint",   "subjects", "reference_subjects", "windows",
                "p_difference"};
  Frame curve_test{"analysis", "contrast", "arm",        "reference", "measure",
                   "mmd",      "p",        "p_adjusted", "subjects",  "reference_subjects"};

 private:
  template <class Item>
  [[nodiscard]] std::vector<Item> of_arm(const std::vector<Item>& all, const std::string& arm) const;
  void add_arm_curves(const Analysis& analysis, const std::vector<Matrix>& weights);
  void add_contrast(const Analysis& analysis, const char* contrast, const std::vector<Matrix>& all,
                    const std::vector<std::string>& measures);
  void add_curve_test(const Analysis& analysis, const char* contrast, const std::vector<Matrix>& all);

  const FittedStudy& study_;
};

}  // namespace driftmix::cgm
