#include "methods/moving/mixture.hpp"

#include "core/io/json.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {

std::vector<GaussianGroup> MovingMixture::components(double t) const {
  Vector weights = Vector::NullaryExpr(count(tracks), [&](Index s) { return tracks[s].log_weight.output(t); });
  softmax_into(weights.data(), weights.size(), weights.data());
  std::vector<GaussianGroup> groups;
  groups.reserve(tracks.size());
  for (Index s = 0; s < weights.size(); ++s) {
    const Vector mean = tracks[s].mean(t);
    const double scale = std::exp(std::clamp(tracks[s].log_scale.output(t), -60.0, 60.0));
    groups.push_back(gaussian(weights[s], mean, scale * tracks[s].shape(t).reshaped(mean.size(), mean.size())));
  }
  return groups;
}

Json MovingMixture::save() const {
  Json list = Json::array();
  for (const Track& track : tracks) {
    list.push_back({{"mean", save_spline(track.mean)},
                    {"log_weight", save_spline(track.log_weight)},
                    {"log_scale", save_spline(track.log_scale)},
                    {"shape", save_spline(track.shape)}});
  }
  return {{"components", list}};
}

ProcessPtr MovingMixture::load(const Json& saved, Index dim) {
  std::vector<Track> tracks;
  for (const Json& track : saved.at("components")) {
    tracks.push_back({load_spline(track.at("mean"), dim), load_spline(track.at("log_weight"), 1),
                      load_spline(track.at("log_scale"), 1), load_spline(track.at("shape"), dim * dim)});
    const Matrix& knots = tracks.back().shape.coefficients;
    for (Index b = 0; b < knots.cols(); ++b) (void)Whitener(knots.col(b).reshaped(dim, dim));
  }
  expect(!tracks.empty() && tracks.size() <= 1000, "the number of components is out of range");
  return std::make_shared<MovingMixture>(std::move(tracks));
}

}  // namespace driftmix
