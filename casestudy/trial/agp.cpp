#include "casestudy/trial/agp.hpp"

#include <numeric>

#include "core/math/formulas.hpp"

namespace driftmix::cgm {

void GlucoseProfile::add(Readings readings) {
  for (const Reading& reading : readings) {
    const Index tenth = std::lround(std::clamp(10 * reading.glucose, 0.0, tenths - 1.0));
    ++counts_(tenth, time_of_day(reading.time) * quarters / day_seconds);
  }
}

Frame GlucoseProfile::table(const std::vector<std::string>& leading) {
  return Frame(leading, "time", "readings", "p5", "p25", "p50", "p75", "p95");
}

void GlucoseProfile::add_rows(Frame& table, const std::vector<std::string>& leading, const Presentation& shown) const {
  for (Index quarter = 0; quarter < quarters; ++quarter) {
    Eigen::VectorXi up_to = Eigen::VectorXi::Zero(tenths);
    for (const Index shift : {-2, -1, 0, 1}) up_to += counts_.col((quarter + quarters + shift) % quarters);
    std::partial_sum(up_to.begin(), up_to.end(), up_to.begin());
    const Index readings = up_to[tenths - 1];
    const auto ordered = [&](Index rank) {
      return static_cast<double>(std::upper_bound(up_to.begin(), up_to.end(), rank) - up_to.begin()) / 10;
    };
    const Vector centiles = to_vector({0.05, 0.25, 0.5, 0.75, 0.95}).unaryExpr([&](double p) {
      return readings > 0 ? std::round(100 * shown.in_unit(quantile_from_order(readings, p, ordered))) / 100
                          : Frame::missing;
    });
    const std::int64_t seconds = quarter * day_seconds / quarters;
    table.row(leading, Frame::Cell{Frame::Kind::clock, static_cast<double>(seconds)}, readings, centiles);
  }
}

ResultFolder profile_folder(const Trial& trial, const Presentation& shown, const Json& build) {
  Frame each = GlucoseProfile::table({"id"});
  Frame pooled = GlucoseProfile::table({});
  GlucoseProfile all;
  for (const Subject& subject : trial.subjects) {
    GlucoseProfile own;
    own.add(subject.readings);
    own.add_rows(each, {subject.id}, shown);
    all.add(subject.readings);
  }
  all.add_rows(pooled, {}, shown);
  return {{{"agp", each}, {"pooled", pooled}, {"metrics", metric_table(trial.subjects, shown)}},
          {{"format", "driftmix glucose profile"},
           {"version", 1},
           {"builds", Json::array({build})},
           {"unit", shown.unit()},
           {"synthetic", trial.synthetic.has_value()}}};
}

}  // namespace driftmix::cgm
