#include "casestudy/trial/agp.hpp"

#include <numeric>

#include "core/io/outputs.hpp"
#include "core/math/formulas.hpp"

namespace driftmix::cgm {

Vector& GlucoseProfile::seconds_at(Index tenth) {
  if (tenth >= count(seconds_)) seconds_.resize(tenth + 1);
  if (seconds_[tenth].size() == 0) seconds_[tenth].setZero(quarters);
  return seconds_[tenth];
}

void GlucoseProfile::add(const GlucoseProfile& other) {
  for (Index tenth = 0; tenth < count(other.seconds_); ++tenth) {
    if (other.seconds_[tenth].size() > 0) seconds_at(tenth) += other.seconds_[tenth];
  }
  readings_ += other.readings_;
}

void GlucoseProfile::add(Readings readings) {
  constexpr double most_tenths = 9999;
  const Vector weights = reading_weights(readings);
  for (Index i = 0; i < weights.size(); ++i) {
    const Index tenth = std::lround(std::clamp(10 * readings[i].glucose, 0.0, +most_tenths));
    const Index quarter = time_of_day(readings[i].time) * quarters / day_seconds;
    seconds_at(tenth)[quarter] += weights[i];
    ++readings_[quarter];
  }
}

Frame GlucoseProfile::table(const std::vector<std::string>& leading) {
  return Frame(leading, "time", "readings", "p5", "p25", "p50", "p75", "p95");
}

void GlucoseProfile::add_rows(Frame& table, const std::vector<std::string>& leading, const Presentation& shown) const {
  for (Index quarter = 0; quarter < quarters; ++quarter) {
    Vector up_to = Vector::Zero(count(seconds_));
    Index readings = 0;
    for (const Index shift : {-2, -1, 0, 1}) {
      const Index near = (quarter + quarters + shift) % quarters;
      for (Index tenth = 0; tenth < up_to.size(); ++tenth)
        up_to[tenth] += seconds_[tenth].size() > 0 ? seconds_[tenth][near] : 0;
      readings += std::lround(readings_[near]);
    }
    std::partial_sum(up_to.begin(), up_to.end(), up_to.begin());
    const auto ordered = [&](Index rank) {  // The value in the middle of an equal share of the time.
      const double middle = (static_cast<double>(rank) + 0.5) / static_cast<double>(readings) * up_to[up_to.size() - 1];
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

ResultFolder profile_folder(const StoredTrial& stored, const Presentation& shown, const Json& build, Notes& notes) {
  Frame each = GlucoseProfile::table({"id"});
  Frame pooled = GlucoseProfile::table({});
  GlucoseProfile all;
  for (Index s = 0; s < stored.size(); ++s) {
    GlucoseProfile own;
    own.add(stored.subject(s).readings);
    own.add_rows(each, {stored.trial.subjects[s].id}, shown);
    all.add(own);
  }
  all.add_rows(pooled, {}, shown);
  const auto metrics = [&](const std::vector<Subject>& one) { return metric_table(one, shown); };
  return {{{"agp", each}, {"pooled", pooled}, {"metrics", summarise_each(stored, metrics, notes)}},
          {{"format", profile_results},
           {"version", 1},
           {"builds", Json::array({build})},
           {"unit", shown.unit()},
           {"synthetic", stored.trial.synthetic.has_value()}}};
}

}  // namespace driftmix::cgm
