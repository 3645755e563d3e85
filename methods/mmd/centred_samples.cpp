#include "methods/mmd/centred_samples.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

std::vector<simd::CentredSample> centred_samples(const Snapshots& data, const Vector& widths) {
  constexpr Index most_single_dims = 20;
  constexpr double furthest_widths = 100;
  constexpr float no_weight = -1e4;
  constexpr Index multiple = simd::CentredSample::row_multiple;
  if (data.dim() > most_single_dims) return {};
  std::vector<simd::CentredSample> samples;
  for (Index i = 0; i < data.size(); ++i) {
    const Index rows = data.length(i);
    const Vector centre = weighted_mean(data.x(i), data.w(i));
    const Matrix offsets = data.x(i).rowwise() - centre.transpose();
    if (!(offsets.rowwise().norm().maxCoeff() <= furthest_widths * widths[i])) return {};
    const Vector relative = data.w(i) / data.w(i).maxCoeff();
    const Index padded = (rows + multiple - 1) / multiple * multiple;
    samples.push_back({Eigen::MatrixXf::Zero(padded, data.dim()), Eigen::VectorXf::Constant(padded, no_weight), rows,
                       relative.sum(), centre, widths[i]});
    samples.back().x.topRows(rows) = offsets.cast<float>();
    samples.back().log_weights.head(rows) = relative.cast<float>().array().log().max(no_weight);
  }
  return samples;
}

}  // namespace driftmix
