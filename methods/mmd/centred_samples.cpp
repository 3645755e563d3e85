#include "methods/mmd/centred_samples.hpp"

#include "core/math/statistics.hpp"
#include "methods/mmd/condensed_rows.hpp"

namespace driftmix {
namespace {

simd::CentredSample padded_sample(const Matrix& offsets, const Vector& w, const Vector& centre, double sigma) {
  constexpr float no_weight = -1e4;
  constexpr Index multiple = simd::CentredSample::row_multiple;
  const Index rows = offsets.rows();
  const Index padded = (rows + multiple - 1) / multiple * multiple;
  const Vector relative = w / w.maxCoeff();
  simd::CentredSample sample{Eigen::MatrixXf::Zero(padded, offsets.cols()),
                             Eigen::VectorXf::Constant(padded, no_weight),
                             rows,
                             relative.sum(),
                             centre,
                             sigma};
  sample.x.topRows(rows) = offsets.cast<float>();
  sample.log_weights.head(rows) = relative.cast<float>().array().log().max(no_weight);
  return sample;
}

}  // namespace

std::vector<simd::CentredSample> centred_samples(const Snapshots& data, const Vector& widths) {
  constexpr Index most_single_dims = 20;
  constexpr double furthest_widths = 100;
  constexpr Index rows_worth_condensing = 64;
  if (data.dim() > most_single_dims) return {};
  std::vector<simd::CentredSample> samples;
  for (Index i = 0; i < data.size(); ++i) {
    const Vector centre = weighted_mean(data.x(i), data.w(i));
    const Matrix offsets = data.x(i).rowwise() - centre.transpose();
    if (!(std::sqrt(offsets.rowwise().squaredNorm().maxCoeff()) <= furthest_widths * widths[i])) return {};
    if (data.dim() == 1 && data.length(i) > rows_worth_condensing) {
      const WeightedValues few = condensed(offsets.col(0), data.w(i), widths[i]);
      samples.push_back(padded_sample(few.x, few.w, centre, widths[i]));
    } else {
      samples.push_back(padded_sample(offsets, data.w(i), centre, widths[i]));
    }
  }
  return samples;
}

}  // namespace driftmix
