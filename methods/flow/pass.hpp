#pragma once

#include "core/math/formulas.hpp"
#include "core/math/random_stream.hpp"
#include "methods/flow/shape.hpp"

namespace driftmix {

/// Takes a batch of points through a flow and back, on the CPU or the GPU.
///
/// Arrays have a column of `rows` values for each feature. A plane is `dim` columns, and each thread keeps to the same
/// entries of every plane, so steps between planes need no barrier. `Team` is like `Alone`, with the batch operations
/// of `simd`, which wait for the others before and after.
template <class Team>
class FlowPass {
 public:
  [[nodiscard]] static constexpr Index work_size(const FlowShape& shape, Index rows) {
    return rows * ((shape.layers + 1) * shape.features() + (4 * shape.layers + 8 * shape.components + 1) * shape.dim);
  }

  /// `conditionals` gets the last layer's outputs, and `log_density` a value for each row.
  DRIFTMIX_PORTABLE FlowPass(const Team& own_team, const FlowShape& own_shape, Index own_rows, float* work,
                             float* conditionals, float* log_density)
      : team(own_team),
        shape(own_shape),
        rows(own_rows),
        plane_(rows * shape.dim),
        work_(work),
        planes_(work + plane_ + (shape.layers + 1) * shape.features() * rows),
        conditionals_(conditionals),
        log_density_(log_density) {}

  [[nodiscard]] DRIFTMIX_PORTABLE Index dim() const { return shape.dim; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index parameter_count() const { return shape.offset(shape.layers); }
  [[nodiscard]] DRIFTMIX_PORTABLE float& point(Index i, Index j) const { return work_[j * rows + i]; }
  [[nodiscard]] DRIFTMIX_PORTABLE float conditional(Index i, Index o) const { return conditionals_[o * rows + i]; }
  [[nodiscard]] DRIFTMIX_PORTABLE float log_density(Index i) const { return log_density_[i]; }

  template <class Time>
  DRIFTMIX_PORTABLE void set_times(Time time) const {
    for (Index layer = 0; layer < shape.layers; ++layer) {
      float* column = features(layer) + plane_;
      team.split(rows, [&](Index i) { column[i] = 4 * (time(i) - 0.5F); });  // About the spread of the other inputs.
      fill(column + rows, rows, 1);
    }
  }

  /// Sets the log density of each point.
  [[gnu::noinline]] DRIFTMIX_WIDE DRIFTMIX_PORTABLE void forward(const float* parameters) const {
    float* sum = terms();
    fill(sum, plane_, static_cast<float>(-log_root_two_pi));
    for (Index layer = 0; layer < shape.layers; ++layer) {
      if (layer == 0) team.sync();  // The points may have been set by other threads.
      show_inputs(layer, 0, plane_);
      run_network(parameters, layer, 0, 0, 1);
      standardise(layer);
      const float* log_deviation = outputs(layer) + plane_;
      const float* residual = residuals(layer);
      if (shape.parts(layer) > 1) {
        mix_conditionals();
        continue;
      }
      team.split(plane_, [&](Index e) { sum[e] -= log_deviation[e]; });
      if (layer == last()) team.split(plane_, [&](Index e) { sum[e] -= residual[e] * residual[e] / 2; });
    }
    team.sync();
    fill(log_density_, rows, 0);
    for (Index j = 0; j < shape.dim; ++j) team.split(rows, [&](Index i) { log_density_[i] += sum[j * rows + i]; });
    team.sync();
  }

  /// Sets only the conditionals of a flow of one layer, which in one dimension depend on the time alone.
  DRIFTMIX_PORTABLE void condition(const float* parameters) const { run_network(parameters, 0, 0, 0, 1); }

  /// After `forward`: the unmasked gradient of minus the weighted sum of the log densities.
  DRIFTMIX_WIDE DRIFTMIX_PORTABLE void backward(const float* parameters, const float* weights, float* gradient) const {
    for (Index j = 0; j < shape.dim; ++j) team.split(rows, [&](Index i) { terms()[j * rows + i] = weights[i]; });
    team.sync();
    for (Index layer = last(); layer >= 0; --layer) {
      back_through_conditionals(layer, terms());
      back_through_network(parameters, layer, gradient);
    }
  }

  /// Fills the points with draws. Only the team's first thread advances its `stream`.
  DRIFTMIX_WIDE DRIFTMIX_PORTABLE void sample(const float* parameters, RandomStream& stream) const {
    for (Index layer = last(); layer >= 0; --layer) {
      fill(features(layer), plane_, 0);
      fill(units(layer), shape.hidden * rows, 0);
      for (Index place = 0; place < shape.dim; ++place) {
        const Index j = shape.rank(layer, place);
        run_network(parameters, layer, place, j, shape.dim);
        if (layer == last()) draw_noise(stream);
        invert(layer, j, layer == last() ? by_outputs() : residuals(layer) + j * rows);
        show_inputs(layer, j * rows, rows);
      }
    }
    team.sync();
  }

  const Team team;
  const FlowShape shape;
  const Index rows;

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE static float bounded(float value, float limit = 1e12F) {
    const float above = value < -limit ? -limit : value;
    return above > limit ? limit : above;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE Index last() const { return shape.layers - 1; }
  /// The size of a block of a layer's outputs: a plane for each component.
  [[nodiscard]] DRIFTMIX_PORTABLE Index width(Index layer) const { return shape.parts(layer) * plane_; }

  [[nodiscard]] DRIFTMIX_PORTABLE float* inputs(Index layer) const { return layer == 0 ? work_ : residuals(layer - 1); }
  /// A layer's inputs as its network sees them, then its hidden values.
  [[nodiscard]] DRIFTMIX_PORTABLE float* features(Index layer) const {
    return work_ + plane_ + layer * shape.features() * rows;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE float* units(Index layer) const { return features(layer) + shape.inputs() * rows; }
  [[nodiscard]] DRIFTMIX_PORTABLE float* by_features() const { return features(shape.layers); }
  // The planes of each layer come first, then those of the last layer's mixtures, then single ones.
  /// exp(-log deviation)
  [[nodiscard]] DRIFTMIX_PORTABLE float* precisions(Index layer) const { return planes_ + 4 * layer * plane_; }
  /// (input - mean) / deviation
  [[nodiscard]] DRIFTMIX_PORTABLE float* residuals(Index layer) const { return precisions(layer) + width(layer); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* outputs(Index layer) const {
    return layer == last() ? conditionals_ : residuals(layer) + plane_;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE float* posterior() const { return residuals(last()) + width(last()); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* prior() const { return posterior() + width(last()); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* by_outputs() const { return prior() + width(last()); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* by_residuals() const { return by_outputs() + 3 * width(last()); }
  /// Each coordinate's part of the log density; on the way back, its row's weight.
  [[nodiscard]] DRIFTMIX_PORTABLE float* terms() const { return by_residuals() + plane_; }

  DRIFTMIX_PORTABLE void fill(float* values, Index n, float value) const {
    team.split(n, [&](Index e) { values[e] = value; });
  }
  DRIFTMIX_PORTABLE void copy(const float* from, float* to) const {
    team.split(plane_, [&](Index e) { to[e] = from[e]; });
  }

  DRIFTMIX_PORTABLE void show_inputs(Index layer, Index first, Index n) const {
    const float* input = inputs(layer) + first;
    float* seen = features(layer) + first;
    const auto reach = static_cast<float>(shape.reach);
    team.split(n, [&](Index e) { seen[e] = bounded(input[e], reach); });
  }

  /// Computes every `stride`-th unit and output, from the first ones given: all of them, or those that a coordinate
  /// adds to the ones before it.
  [[gnu::noinline]] DRIFTMIX_WIDE DRIFTMIX_PORTABLE void run_network(const float* parameters, Index layer,
                                                                     Index first_unit, Index first_output,
                                                                     Index stride) const {
    const float* hidden_weights = parameters + shape.offset(layer);
    const float* output_weights = hidden_weights + shape.inputs() * shape.hidden;
    team.set_product(features(layer), rows, shape.inputs(), hidden_weights, {first_unit, shape.hidden, stride},
                     units(layer));
    map_columns(units(layer), {first_unit, shape.hidden, stride}, [](float value) { return value < 0 ? 0 : value; });
    team.set_product(features(layer), rows, shape.features(), output_weights,
                     {first_output, shape.outputs(layer), stride}, outputs(layer));
    // Bounded log deviations keep the exponentials far from overflow.
    const Index block = shape.parts(layer) * shape.dim;
    map_columns(outputs(layer), {block + first_output, 2 * block, stride},
                [](float value) { return bounded(value, 9); });
    team.sync();
  }

  template <class Map>
  DRIFTMIX_PORTABLE void map_columns(float* values, Stride columns, Map map) const {
    const Index together = columns.step == 1 ? columns.end - columns.first : 1;
    for (Index o = columns.first; o < columns.end; o += columns.step * together) {
      float* column = values + o * rows;
      team.split(together * rows, [&](Index e) { column[e] = map(column[e]); });
    }
  }

  DRIFTMIX_PORTABLE void standardise(Index layer) const {
    const float* input = inputs(layer);
    const float* mean = outputs(layer);
    const float* log_deviation = mean + width(layer);
    float* precision = precisions(layer);
    float* residual = residuals(layer);
    team.split(width(layer), [&](Index e) { precision[e] = -log_deviation[e]; });
    team.exp_in_place(precision, width(layer));
    for (Index at = 0; at < width(layer); at += plane_)
      team.split(plane_, [&](Index e) { residual[at + e] = bounded((input[e] - mean[at + e]) * precision[at + e]); });
  }

  /// Adds the log densities of the last layer's mixtures, and leaves each component's shares before and after the
  /// point.
  DRIFTMIX_PORTABLE void mix_conditionals() const {
    const Index size = width(last());
    const float* out = conditionals_;
    const float* residual = residuals(last());
    float* before = prior();
    float* after = posterior();
    for (Index at = 0; at < size; at += plane_) {
      copy(out + 2 * size + at, before + at);
      team.split(plane_, [&](Index e) {
        after[at + e] = before[at + e] - out[size + at + e] - residual[at + e] * residual[at + e] / 2;
      });
    }
    normalise(after, 1);
    normalise(before, -1);
  }

  /// Turns log odds into shares, and adds `sign` times the log of their total to the terms.
  [[gnu::noinline]] DRIFTMIX_WIDE DRIFTMIX_PORTABLE void normalise(float* odds, float sign) const {
    const Index size = width(last());
    float* sum = terms();
    float* top = sum + plane_;
    float* total = top + plane_;
    copy(odds, top);
    for (Index at = plane_; at < size; at += plane_)
      team.split(plane_, [&](Index e) { top[e] = top[e] < odds[at + e] ? odds[at + e] : top[e]; });
    for (Index at = 0; at < size; at += plane_) team.split(plane_, [&](Index e) { odds[at + e] -= top[e]; });
    team.exp_in_place(odds, size);
    copy(odds, total);
    for (Index at = plane_; at < size; at += plane_) team.split(plane_, [&](Index e) { total[e] += odds[at + e]; });
    team.split(plane_, [&](Index e) { total[e] = 1 / total[e]; });
    for (Index at = 0; at < size; at += plane_) team.split(plane_, [&](Index e) { odds[at + e] *= total[e]; });
    team.log_in_place(total, plane_);
    team.split(plane_, [&](Index e) { sum[e] += sign * (top[e] - total[e]); });
  }

  /// From the derivatives by the next layer's input to those by this one's outputs.
  DRIFTMIX_PORTABLE void back_through_conditionals(Index layer, const float* weight) const {
    const Index size = width(layer);
    float* by_residual = by_residuals();
    if (layer < last()) copy(by_features(), by_residual);
    fill(by_features(), shape.features() * rows, 0);
    for (Index at = 0; at < size; at += plane_) {
      const float* residual = residuals(layer) + at;
      const float* precision = precisions(layer) + at;
      float* by_mean = by_outputs() + at;
      float* by_log_deviation = by_mean + size;
      if (shape.parts(layer) > 1) {
        const float* before = prior() + at;
        const float* after = posterior() + at;
        team.split(plane_, [&](Index e) { by_log_deviation[e] = weight[e] * after[e]; });
        team.split(plane_, [&](Index e) { by_mean[2 * size + e] = weight[e] * before[e] - by_log_deviation[e]; });
      } else {
        copy(weight, by_log_deviation);
      }
      if (layer == last()) team.split(plane_, [&](Index e) { by_residual[e] = by_log_deviation[e] * residual[e]; });
      team.split(plane_, [&](Index e) { by_log_deviation[e] -= by_residual[e] * residual[e]; });
      team.split(plane_, [&](Index e) { by_mean[e] = -by_residual[e] * precision[e]; });
    }
  }

  /// From the derivatives by the outputs to those by the layer's parameters and by its input.
  DRIFTMIX_PORTABLE void back_through_network(const float* parameters, Index layer, float* gradient) const {
    const Index first = shape.offset(layer);
    const Index second = first + shape.inputs() * shape.hidden;
    const Index skipped = layer == 0 ? shape.inputs() : 0;  // Nothing needs the derivatives by the data.
    team.cross_products(features(layer), rows, shape.features(), by_outputs(), shape.outputs(layer), gradient + second);
    team.add_product(by_outputs(), rows, shape.outputs(layer), parameters + second + skipped, shape.features(), 1,
                     shape.features() - skipped, by_features() + skipped * rows);
    float* by_units = by_features() + shape.inputs() * rows;
    const float* hidden = units(layer);
    team.split(shape.hidden * rows, [&](Index e) { by_units[e] *= hidden[e] > 0 ? 1.0F : 0.0F; });
    team.cross_products(features(layer), rows, shape.inputs(), by_units, shape.hidden, gradient + first);
    if (layer == 0) return;
    float* by_input = by_features();
    team.add_product(by_units, rows, shape.hidden, parameters + first, shape.inputs(), 1, shape.dim, by_input);
    const float* seen = features(layer);
    const auto reach = static_cast<float>(shape.reach);
    team.split(plane_, [&](Index e) { by_input[e] *= std::abs(seen[e]) < reach ? 1.0F : 0.0F; });
    for (Index at = 0; at < width(layer); at += plane_) {  // An input also enters each residual, opposite to the mean.
      const float* by_mean = by_outputs() + at;
      team.split(plane_, [&](Index e) { by_input[e] -= by_mean[e]; });
    }
  }

  /// A column of normal draws, and one of uniform draws for each further component.
  DRIFTMIX_PORTABLE void draw_noise(RandomStream& stream) const {
    float* noise = by_outputs();
    team.split(1, [&](Index) {
      for (Index i = 0; i < rows; ++i) {
        for (Index c = 1; c < shape.components; ++c) noise[c * rows + i] = static_cast<float>(stream.uniform());
        noise[i] = static_cast<float>(stream.normal());
      }
    });
    team.sync();
  }

  /// Sets coordinate `j` of a layer's input from its residual, which is `noise`.
  DRIFTMIX_PORTABLE void invert(Index layer, Index j, const float* noise) const {
    const float* mean = outputs(layer) + j * rows;
    const float* log_deviation = mean + width(layer);
    const float* logit = log_deviation + width(layer);
    float* value = inputs(layer) + j * rows;
    float* deviation = prior();
    float* odds = posterior();
    float* total = terms();
    team.split(rows, [&](Index i) { value[i] = mean[i]; });
    team.split(rows, [&](Index i) { deviation[i] = log_deviation[i]; });
    for (Index c = 1; c < shape.parts(layer); ++c) {  // Picks a component in one pass, as a reservoir does.
      if (c == 1) fill(total, rows, 1);
      const Index at = c * plane_;
      team.split(rows, [&](Index i) { odds[i] = bounded(logit[at + i] - logit[i], 80); });
      team.exp_in_place(odds, rows);
      team.split(rows, [&](Index i) { total[i] += odds[i]; });
      team.split(rows, [&](Index i) { odds[i] -= noise[c * rows + i] * total[i]; });
      take_where_positive(odds, mean + at, value);
      take_where_positive(odds, log_deviation + at, deviation);
    }
    team.exp_in_place(deviation, rows);
    team.split(rows, [&](Index i) { value[i] = bounded(value[i] + deviation[i] * noise[i]); });
  }

  DRIFTMIX_PORTABLE void take_where_positive(const float* margin, const float* from, float* to) const {
    team.split(rows, [&](Index i) {
      const float taken = from[i];  // Read in any case, so that the loop is vectorised.
      to[i] = margin[i] > 0 ? taken : to[i];
    });
  }

  Index plane_;
  float* work_;
  float* planes_;
  float* conditionals_;
  float* log_density_;
};

}  // namespace driftmix
