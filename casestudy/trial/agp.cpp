#include "casestudy/trial/agp.hpp"

#include <numeric>

#include "core/io/outputs.hpp"
#include "core/math/formulas.hpp"

namespace driftmix::cgm {

void GlucoseProfile::add(Readings readings) {
  const Vector weights = reading_weights(readings);
  for (Index i = 0; i < weights.size(); ++i) {
    const Index tenth = std::lround(std::clamp(10 * readings[i].glucose, 0.0, tenths - 1.0));
    const Index quarter = time_of_day(readings[i].time) * quarters / day_seconds;
    seconds_(tenth, quarter) += weights[i];
    ++readings_[quarter];
  }
}

Frame GlucoseProfile::table(const std::vector<std::string>& leading) {
  return Frame(leading, "time", "readings", "p5", "p25", "p50", "p75", "p95");
}

void GlucoseProfile::add_rows(Frame& table, const std::vector<std::string>& leading, const Presentation& shown) const {
  for (Index quarter = 0; quarter < quarters; ++quarter) {
    Vector up_to = Vector::Zero(tenths);
    Index readings = 0;
    for (const Index shift : {-2, -1, 0, 1}) {
      up_to += seconds_.col((quarter + quarters + shift) % quarters);
      readings += readings_[(quarter + quarters + shift) % quarters];
    }
    std::partial_sum(up_to.begin(), up_to.end(), up_to.begin());
    const auto ordered = [&](Index rank) {  // The value in the middle of an equal share of the time.
      const double middle = (static_cast<double>(rank) + 0.5) / static_cast<double>(readings) * up_to[tenths - 1];
      return static_cast<double>(std::upper_bound(up_to.begin(), up_to.end(), middle) - up_to.begin()) / 10;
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
          {{"format", profile_results},
           {"version", 1},
           {"builds", Json::array({build})},
           {"unit", shown.unit()},
           {"synthetic", trial.synthetic.has_value()}}};
}

}  // namespace driftmix::cgm
