#pragma once

#include "gpu/kernels/moving/shapes.hpp"

namespace driftmix::gpu {

/// A component's covariance over time. One that is shared is copied to each component.
struct Spread {
  LogCurve scale;
  TimedShape shape;

  DRIFTMIX_PORTABLE void assign(const Block& block, const Spread& other, Index d) {
    block.split(1, [&](Index) { scale = other.scale; });
    shape.assign(block, other.shape, d);
  }

  [[nodiscard]] DRIFTMIX_PORTABLE double cost(const Menu& menu, Index d, Sharing sharing, Index s) const {
    return (moving::owns_shape(sharing, s) ? shape.cost(menu, d) : 0) +
           (moving::owns_scale(sharing, s) ? menu.bases[scale.basis].cost : 0);
  }
};

/// `Covariances::improve` and `choose`, for `k` components.
struct SpreadFitter {
  Menu menu;
  Index d;
  std::optional<ShapeForm> form;
  ShapeFitter* shapes;
  TimedScatter* pooled;
  TimedScatter* scatters;  ///< These three hold one per component. The caller fills the scatters.
  Spread* trial;
  LogCurve* start_scales;

  /// Updates each group of components that shares a shape: first the shape given the scales, then the scales.
  [[gnu::noinline]] DRIFTMIX_PORTABLE void refit(const Block& block, Spread* spreads, Index k, Sharing sharing,
                                                 bool choose) const {
    const Index group = sharing == Sharing::none ? 1 : k;
    const bool all = sharing == Sharing::all;
    for (Index first = 0; first < k; first += group) {
      TimedShape& shape = spreads[first].shape;
      pool(block, spreads, first, group, all);
      if (choose) {
        shapes->choose(block, menu, *pooled, d, form, shape);
      } else {
        shapes->fit(block, menu, *pooled, d, shape.kind, shape);
      }
      block.each(all ? 1 : group, [&](Index place) {
        LogCurve& scale = spreads[first + place].scale;
        PerTime<moving::Evidence> data;
        for (Index i = 0; i < observed_times; ++i) {
          data[i] = shape.evidence(all ? *pooled : scatters[first + place], i, d);
          if (all) data[i].observed *= std::exp(scale.values[i]);
        }
        scale = menu.refit(scale, data, choose);
        for (Index s = 1; s < k && all; ++s) spreads[s].scale = scale;
      });
      for (Index s = first + 1; s < first + group; ++s) spreads[s].shape.assign(block, shape, d);
    }
  }

  [[gnu::noinline]] DRIFTMIX_PORTABLE void choose(const Block& block, Spread* spreads, Index k,
                                                  Sharing& sharing) const {
    // Moves each shape's size into its scale, so that scales are comparable between components.
    block.each(k, [&](Index s) {
      const double log_root =
          spreads[s].shape.log_normaliser(observed_times / 2) / static_cast<double>(d) + log_root_two_pi;
      start_scales[s] = spreads[s].scale;
      for (double& value : start_scales[s].values) value -= 2 * log_root;
    });
    double least = HUGE_VAL;
    for (const Sharing option : {Sharing::all, Sharing::shape, Sharing::none}) {
      if (!moving::worth_trying(option, k, d)) continue;
      const bool merging = option == Sharing::all && sharing != Sharing::all;
      block.each(k, [&](Index s) { trial[s].scale = merging ? LogCurve::level(0, 0) : start_scales[s]; });
      refit(block, trial, k, option, true);
      const double score = block.sum(k * observed_times, [&](Index task) {
        const Index s = task / observed_times;
        const Index i = task % observed_times;
        return trial[s].shape.misfit(scatters[s], i, d, trial[s].scale.values[i]) +
               (i == 0 ? trial[s].cost(menu, d, option, s) : 0);
      });
      if (!(score < least - moving::sharing_margin)) continue;
      least = score;
      sharing = option;
      for (Index s = 0; s < k; ++s) spreads[s].assign(block, trial[s], d);
    }
  }

 private:
  DRIFTMIX_PORTABLE void pool(const Block& block, const Spread* spreads, Index first, Index group,
                              bool one_scale) const {
    block.each(observed_times * d, [&](Index task) {  // A column of one time's matrix.
      const Index i = task / d;
      const Index column = task % d * d;
      double mass = 0;
      for (Index j = 0; j < d; ++j) pooled->sums[i][column + j] = 0;
      for (Index s = first; s < first + group; ++s) {
        const double shrink = std::exp(-spreads[one_scale ? 0 : s].scale.values[i]);
        for (Index j = 0; j < d; ++j) pooled->sums[i][column + j] += shrink * scatters[s].sums[i][column + j];
        mass += scatters[s].mass[i];
      }
      if (column == 0) pooled->mass[i] = mass;
    });
  }
};

}  // namespace driftmix::gpu
