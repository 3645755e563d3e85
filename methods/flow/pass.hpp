#pragma once

#include "core/math/formulas.hpp"
#include "driftmix/random_stream.hpp"
#include "methods/flow/shape.hpp"

namespace driftmix {

/// The arrays of a pass. Each column has a value for each row of the batch.
struct FlowMemory {
  float* log_density;   ///< One column.
  float* conditionals;  ///< The last layer's outputs.
  float* features;      ///< The points, and then what the networks' products read.
  float* planes;

  template <class Int>
  [[nodiscard]] static constexpr Int feature_columns(const FlowShapeOf<Int>& shape) {
    return shape.dim + (shape.layers + 1) * shape.features();
  }
  template <class Int>
  [[nodiscard]] static constexpr Int plane_columns(const FlowShapeOf<Int>& shape) {
    return (4 * shape.layers + 8 * shape.components) * shape.dim;
  }
};

/// Takes a batch of points through a flow and back, on the CPU or the GPU.
///
/// Arrays have a column of `rows` values for each feature. A plane is `dim` columns, and each thread keeps to the same
/// entries of every plane, so steps between planes need no barrier. `Team` is like `Alone`, with the batch operations
/// of `simd`, which wait for the others before and after. Its `set_outputs` and `cross_outputs` are the products of a
/// layer's outputs, and may skip the weights that the mask holds at zero.
template <class Team>
class FlowPass {
 public:
  using Int = typename Team::Int;

  DRIFTMIX_PORTABLE FlowPass(const Team& own_team, const FlowShapeOf<Int>& own_shape, Int own_rows,
                             const FlowMemory& memory)
      : team(own_team),
        shape(own_shape),
        rows(own_rows),
        plane_(rows * shape.dim),
        work_(memory.features),
        planes_(memory.planes),
        conditionals_(memory.conditionals),
        log_density_(memory.log_density) {}

  [[nodiscard]] DRIFTMIX_PORTABLE Int dim() const { return shape.dim; }
  [[nodiscard]] DRIFTMIX_PORTABLE Int parameter_count() const { return shape.size(); }
  [[nodiscard]] DRIFTMIX_PORTABLE float& point(Int i, Int j) const { return work_[j * rows + i]; }
  [[nodiscard]] DRIFTMIX_PORTABLE float conditional(Int i, Int o) const { return conditionals_[o * rows + i]; }
  [[nodiscard]] DRIFTMIX_PORTABLE float log_density(Int i) const { return log_density_[i]; }

  template <class Time>
  DRIFTMIX_PORTABLE void set_times(Time time) const {
    for (Int layer = 0; layer < shape.layers; ++layer) {
      float* column = features(layer) + plane_;
      team.assign(column, rows, [&](Int i) { return 4 * (time(i) - 0.5F); });  // About the spread of the other inputs.
      fill(column + rows, rows, 1);
    }
  }

  /// Sets the log density of each point.
  DRIFTMIX_OUTLINED DRIFTMIX_WIDE DRIFTMIX_PORTABLE void forward(const float* parameters) const {
    float* sum = terms();
    fill(sum, plane_, static_cast<float>(-log_root_two_pi));
    for (Int layer = 0; layer < shape.layers; ++layer) {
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
      team.assign(sum, plane_, [&](Int e) { return sum[e] - log_deviation[e]; });
      if (layer == last()) team.assign(sum, plane_, [&](Int e) { return sum[e] - residual[e] * residual[e] / 2; });
    }
    team.sync();
    fill(log_density_, rows, 0);
    for (Int j = 0; j < shape.dim; ++j)
      team.assign(log_density_, rows, [&](Int i) { return log_density_[i] + sum[j * rows + i]; });
    team.sync();
  }

  /// Sets only the conditionals of a flow of one layer, which in one dimension depend on the time alone.
  DRIFTMIX_PORTABLE void condition(const float* parameters) const { run_network(parameters, 0, 0, 0, 1); }

  /// After `forward`: the gradient of minus the weighted sum of the log densities. It is still to be masked.
  DRIFTMIX_WIDE DRIFTMIX_PORTABLE void backward(const float* parameters, const float* weights, float* gradient) const {
    for (Int j = 0; j < shape.dim; ++j) team.assign(terms() + j * rows, rows, [&](Int i) { return weights[i]; });
    team.sync();
    for (Int layer = last(); layer >= 0; --layer) {
      back_through_conditionals(layer, terms());
      back_through_network(parameters, layer, gradient);
    }
  }

  /// Fills the points with draws. Only the team's first thread advances its `stream`.
  DRIFTMIX_WIDE DRIFTMIX_PORTABLE void sample(const float* parameters, RandomStream& stream) const {
    for (Int layer = last(); layer >= 0; --layer) {
      fill(features(layer), plane_, 0);
      fill(units(layer), shape.hidden * rows, 0);
      for (Int place = 0; place < shape.dim; ++place) {
        const Int j = shape.rank(layer, place);
        run_network(parameters, layer, place, j, shape.dim);
        if (layer == last()) draw_noise(stream);
        invert(layer, j, layer == last() ? by_outputs() : residuals(layer) + j * rows);
        show_inputs(layer, j * rows, rows);
      }
    }
    team.sync();
  }

  const Team team;
  const FlowShapeOf<Int> shape;
  const Int rows;

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE static float bounded(float value, float limit = 1e12F) {
    const float above = value < -limit ? -limit : value;
    return above > limit ? limit : above;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE Int last() const { return shape.layers - 1; }
  /// The size of a block of a layer's outputs: a plane for each component.
  [[nodiscard]] DRIFTMIX_PORTABLE Int width(Int layer) const { return shape.parts(layer) * plane_; }

  [[nodiscard]] DRIFTMIX_PORTABLE float* inputs(Int layer) const { return layer == 0 ? work_ : residuals(layer - 1); }
  /// A layer's inputs as its network sees them, then its hidden values.
  [[nodiscard]] DRIFTMIX_PORTABLE float* features(Int layer) const {
    return work_ + plane_ + layer * shape.features() * rows;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE float* units(Int layer) const { return features(layer) + shape.inputs() * rows; }
  [[nodiscard]] DRIFTMIX_PORTABLE float* by_features() const { return features(shape.layers); }
  // The planes of each layer come first, then those of the last layer's mixtures, then single ones.
  /// exp(-log deviation)
  [[nodiscard]] DRIFTMIX_PORTABLE float* precisions(Int layer) const { return planes_ + 4 * layer * plane_; }
  /// (input - mean) / deviation
  [[nodiscard]] DRIFTMIX_PORTABLE float* residuals(Int layer) const { return precisions(layer) + width(layer); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* outputs(Int layer) const {
    return layer == last() ? conditionals_ : residuals(layer) + plane_;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE float* posterior() const { return residuals(last()) + width(last()); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* prior() const { return posterior() + width(last()); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* by_outputs() const { return prior() + width(last()); }
  [[nodiscard]] DRIFTMIX_PORTABLE float* by_residuals() const { return by_outputs() + 3 * width(last()); }
  /// Each coordinate's part of the log density; on the way back, its row's weight.
  [[nodiscard]] DRIFTMIX_PORTABLE float* terms() const { return by_residuals() + plane_; }

  DRIFTMIX_PORTABLE void fill(float* values, Int n, float value) const {
    team.assign(values, n, [&](Int) { return value; });
  }
  DRIFTMIX_PORTABLE void copy(const float* from, float* to) const {
    team.assign(to, plane_, [&](Int e) { return from[e]; });
  }

  DRIFTMIX_PORTABLE void show_inputs(Int layer, Int first, Int n) const {
    const float* input = inputs(layer) + first;
    float* seen = features(layer) + first;
    const auto reach = static_cast<float>(shape.reach);
    team.assign(seen, n, [&](Int e) { return bounded(input[e], reach); });
  }

  /// Computes every `stride`-th unit and output, from the first ones given: all of them, or those that a coordinate
  /// adds to the ones before it.
  DRIFTMIX_OUTLINED DRIFTMIX_WIDE DRIFTMIX_PORTABLE void run_network(const float* parameters, Int layer, Int first_unit,
                                                                     Int first_output, Int stride) const {
    const float* hidden_weights = parameters + shape.offset(layer);
    const float* output_weights = hidden_weights + shape.inputs() * shape.hidden;
    team.set_product(features(layer), rows, shape.inputs(), hidden_weights, {first_unit, shape.hidden, stride},
                     units(layer));
    map_columns(units(layer), {first_unit, shape.hidden, stride}, [](float value) { return value < 0 ? 0 : value; });
    team.set_outputs(layer, features(layer), rows, shape.features(), output_weights,
                     {first_output, shape.outputs(layer), stride}, outputs(layer));
    // Bounded log deviations keep the exponentials far from overflow.
    const Int block = shape.parts(layer) * shape.dim;
    map_columns(outputs(layer), {block + first_output, 2 * block, stride},
                [](float value) { return bounded(value, 9); });
    team.sync();
  }

  template <class Map>
  DRIFTMIX_PORTABLE void map_columns(float* values, StrideOf<Int> columns, Map map) const {
    const Int together = columns.step == 1 ? columns.end - columns.first : 1;
    for (Int o = columns.first; o < columns.end; o += columns.step * together) {
      float* column = values + o * rows;
      team.assign(column, together * rows, [&](Int e) { return map(column[e]); });
    }
  }

  DRIFTMIX_PORTABLE void standardise(Int layer) const {
    const float* input = inputs(layer);
    const float* mean = outputs(layer);
    const float* log_deviation = mean + width(layer);
    float* precision = precisions(layer);
    float* residual = residuals(layer);
    team.assign(precision, width(layer), [&](Int e) { return -log_deviation[e]; });
    team.exp_in_place(precision, width(layer));
    for (Int at = 0; at < width(layer); at += plane_)
      team.assign(residual + at, plane_, [&](Int e) { return bounded((input[e] - mean[at + e]) * precision[at + e]); });
  }

  /// Adds the log densities of the last layer's mixtures, and leaves each component's shares before and after the
  /// point.
  DRIFTMIX_PORTABLE void mix_conditionals() const {
    const Int size = width(last());
    const float* out = conditionals_;
    const float* residual = residuals(last());
    float* before = prior();
    float* after = posterior();
    for (Int at = 0; at < size; at += plane_) {
      copy(out + 2 * size + at, before + at);
      team.assign(after + at, plane_,
                  [&](Int e) { return before[at + e] - out[size + at + e] - residual[at + e] * residual[at + e] / 2; });
    }
    normalise(after, 1);
    normalise(before, -1);
  }

  /// Turns log odds into shares, and adds `sign` times the log of their total to the terms.
  DRIFTMIX_OUTLINED DRIFTMIX_WIDE DRIFTMIX_PORTABLE void normalise(float* odds, float sign) const {
    const Int size = width(last());
    float* sum = terms();
    float* top = sum + plane_;
    float* total = top + plane_;
    copy(odds, top);
    for (Int at = plane_; at < size; at += plane_)
      team.assign(top, plane_, [&](Int e) { return top[e] < odds[at + e] ? odds[at + e] : top[e]; });
    for (Int at = 0; at < size; at += plane_)
      team.assign(odds + at, plane_, [&](Int e) { return odds[at + e] - top[e]; });
    team.exp_in_place(odds, size);
    copy(odds, total);
    for (Int at = plane_; at < size; at += plane_)
      team.assign(total, plane_, [&](Int e) { return total[e] + odds[at + e]; });
    team.assign(total, plane_, [&](Int e) { return 1 / total[e]; });
    for (Int at = 0; at < size; at += plane_)
      team.assign(odds + at, plane_, [&](Int e) { return odds[at + e] * total[e]; });
    team.log_in_place(total, plane_);
    team.assign(sum, plane_, [&](Int e) { return sum[e] + sign * (top[e] - total[e]); });
  }

  /// From the derivatives by the next layer's input to those by this one's outputs.
  DRIFTMIX_PORTABLE void back_through_conditionals(Int layer, const float* weight) const {
    const Int size = width(layer);
    float* by_residual = by_residuals();
    if (layer < last()) copy(by_features(), by_residual);
    fill(by_features(), shape.features() * rows, 0);
    for (Int at = 0; at < size; at += plane_) {
      const float* residual = residuals(layer) + at;
      const float* precision = precisions(layer) + at;
      float* by_mean = by_outputs() + at;
      float* by_log_deviation = by_mean + size;
      if (shape.parts(layer) > 1) {
        const float* before = prior() + at;
        const float* after = posterior() + at;
        team.assign(by_log_deviation, plane_, [&](Int e) { return weight[e] * after[e]; });
        team.assign(by_mean + 2 * size, plane_, [&](Int e) { return weight[e] * before[e] - by_log_deviation[e]; });
      } else {
        copy(weight, by_log_deviation);
      }
      if (layer == last()) team.assign(by_residual, plane_, [&](Int e) { return by_log_deviation[e] * residual[e]; });
      team.assign(by_log_deviation, plane_, [&](Int e) { return by_log_deviation[e] - by_residual[e] * residual[e]; });
      team.assign(by_mean, plane_, [&](Int e) { return -by_residual[e] * precision[e]; });
    }
  }

  /// From the derivatives by the outputs to those by the layer's parameters and by its input.
  DRIFTMIX_PORTABLE void back_through_network(const float* parameters, Int layer, float* gradient) const {
    const Int first = shape.offset(layer);
    const Int second = first + shape.inputs() * shape.hidden;
    const Int skipped = layer == 0 ? shape.inputs() : 0;  // Nothing needs the derivatives by the data.
    team.cross_outputs(layer, features(layer), rows, shape.features(), by_outputs(), shape.outputs(layer),
                       gradient + second);
    team.add_product(by_outputs(), rows, shape.outputs(layer), parameters + second + skipped, shape.features(), 1,
                     shape.features() - skipped, by_features() + skipped * rows);
    float* by_units = by_features() + shape.inputs() * rows;
    const float* hidden = units(layer);
    team.assign(by_units, shape.hidden * rows, [&](Int e) { return by_units[e] * (hidden[e] > 0 ? 1.0F : 0.0F); });
    team.cross_products(features(layer), rows, shape.inputs(), by_units, shape.hidden, gradient + first);
    if (layer == 0) return;
    float* by_input = by_features();
    team.add_product(by_units, rows, shape.hidden, parameters + first, shape.inputs(), 1, shape.dim, by_input);
    const float* seen = features(layer);
    const auto reach = static_cast<float>(shape.reach);
    team.assign(by_input, plane_, [&](Int e) { return by_input[e] * (std::abs(seen[e]) < reach ? 1.0F : 0.0F); });
    for (Int at = 0; at < width(layer); at += plane_) {  // An input also enters each residual, opposite to the mean.
      const float* by_mean = by_outputs() + at;
      team.assign(by_input, plane_, [&](Int e) { return by_input[e] - by_mean[e]; });
    }
  }

  /// A column of normal draws, and one of uniform draws for each further component.
  DRIFTMIX_PORTABLE void draw_noise(RandomStream& stream) const {
    float* noise = by_outputs();
    team.split(1, [&](Int) {
      for (Int i = 0; i < rows; ++i) {
        for (Int c = 1; c < shape.components; ++c) noise[c * rows + i] = static_cast<float>(stream.uniform());
        noise[i] = static_cast<float>(stream.normal());
      }
    });
    team.sync();
  }

  /// Sets coordinate `j` of a layer's input from its residual, which is `noise`.
  DRIFTMIX_PORTABLE void invert(Int layer, Int j, const float* noise) const {
    const float* mean = outputs(layer) + j * rows;
    const float* log_deviation = mean + width(layer);
    const float* logit = log_deviation + width(layer);
    float* value = inputs(layer) + j * rows;
    float* deviation = prior();
    float* odds = posterior();
    float* total = terms();
    team.assign(value, rows, [&](Int i) { return mean[i]; });
    team.assign(deviation, rows, [&](Int i) { return log_deviation[i]; });
    for (Int c = 1; c < shape.parts(layer); ++c) {  // Picks a component in one pass, as a reservoir does.
      if (c == 1) fill(total, rows, 1);
      const Int at = c * plane_;
      team.assign(odds, rows, [&](Int i) { return bounded(logit[at + i] - logit[i], 80); });
      team.exp_in_place(odds, rows);
      team.assign(total, rows, [&](Int i) { return total[i] + odds[i]; });
      team.assign(odds, rows, [&](Int i) { return odds[i] - noise[c * rows + i] * total[i]; });
      take_where_positive(odds, mean + at, value);
      take_where_positive(odds, log_deviation + at, deviation);
    }
    team.exp_in_place(deviation, rows);
    team.assign(value, rows, [&](Int i) { return bounded(value[i] + deviation[i] * noise[i]); });
  }

  DRIFTMIX_PORTABLE void take_where_positive(const float* margin, const float* from, float* to) const {
    team.assign(to, rows, [&](Int i) {
      const float taken = from[i];  // Read in any case, so that the loop is vectorised.
      return margin[i] > 0 ? taken : to[i];
    });
  }

  Int plane_;
  float* work_;
  float* planes_;
  float* conditionals_;
  float* log_density_;
};

}  // namespace driftmix
