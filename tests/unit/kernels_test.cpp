#include "core/simd/dispatch.hpp"

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"
#include "core/simd/kernels.hpp"
#include "core/simd/sparse_kernels.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

void check_gaussian_kernels(Index n, Index d, Rng& rng) {
  const Matrix padded = rng.normal_matrix(n + 3, d);
  const MatrixView x = padded.middleRows(1, n);
  const Vector centre = rng.normal_matrix(d, 1);
  const Vector w = rng.normal_matrix(n, 1).cwiseAbs();
  const Matrix offsets = x.rowwise() - centre.transpose();
  const Matrix root = Whitener(random_covariance(d, rng)).root;
  Vector out(n);
  simd::squared_distances(x, centre.data(), out.data());
  CHECK(gap(out, offsets.rowwise().squaredNorm()) <= 1e-12);
  simd::mahalanobis(x, centre.data(), root, true, out.data());
  CHECK(gap(out, (offsets * root.diagonal().asDiagonal()).rowwise().squaredNorm()) <= 1e-12);
  simd::mahalanobis(x, centre.data(), root, false, out.data());
  CHECK(gap(out, (offsets * root.transpose()).rowwise().squaredNorm()) <= 1e-12);

  const Matrix covariance = random_covariance(d, rng);
  Matrix inverse_factor = covariance.triangularView<Eigen::Lower>();
  Matrix precision(d, d);
  simd::invert_factor(inverse_factor);
  simd::lower_gram(inverse_factor, precision);
  CHECK(gap(inverse_factor * cholesky(covariance), Matrix::Identity(d, d)) <= 1e-12);
  CHECK(gap(precision * covariance, Matrix::Identity(d, d)) <= 1e-11);

  Vector first = Vector::Zero(d);
  Matrix second = Matrix::Zero(d, d);
  simd::add_moments(x, centre.data(), w.data(), false, first.data(), second);
  CHECK(gap(first, offsets.transpose() * w) <= 1e-11);
  CHECK(gap(second, Matrix(offsets.transpose() * w.asDiagonal() * offsets).triangularView<Eigen::Lower>()) <= 1e-11);

  first.setZero();
  second.setZero();
  const Vector large = (w.array() > 0.5).select(w, 0);
  simd::add_sparse_moments(x, centre.data(), w.data(), 0.5, first.data(), second);
  CHECK(gap(first, offsets.transpose() * large) <= 1e-11);
  CHECK(gap(second, Matrix(offsets.transpose() * large.asDiagonal() * offsets).triangularView<Eigen::Lower>()) <=
        1e-11);

  const Matrix centres = rng.normal_matrix(d, 3);
  Indices labels(n);
  simd::nearest_centres(x, centres, out.data(), labels.data());
  for (Index i = 0; i < n; ++i) {
    Index label = 0;
    const double least = (centres.colwise() - x.row(i).transpose()).colwise().squaredNorm().minCoeff(&label);
    CHECK((labels[i] == label && std::abs(out[i] - least) <= 1e-12));
  }

  const Vector corner = centre.array() + 1.5;
  CHECK(simd::count_below(x, corner.data()) == (offsets.array() <= 1.5).rowwise().all().count());

  Matrix odds = 30 * x;
  const Vector totals = odds.array().exp().rowwise().sum().log();
  CHECK(std::abs(simd::normalise_rows(odds, w.data(), out.data()) - totals.dot(w)) <= 1e-9);
  CHECK(gap(odds.rowwise().sum(), w) <= 1e-13);
}

/// The values against the closed form, and the slopes against differences of it along a random direction.
void check_pair_kernel(Index k, Index d, CovarianceShape shape, Rng& rng) {
  constexpr double sigma = 1.3;
  const auto random_matrices = [&] {
    std::vector<Matrix> result;
    for (Index s = 0; s <= k; ++s) {
      Matrix& matrix = result.emplace_back(random_covariance(d, rng));
      if (shape == CovarianceShape::diagonal) matrix = Matrix(matrix.diagonal().asDiagonal());
      if (shape == CovarianceShape::spherical) matrix = matrix.trace() * Matrix::Identity(d, d);
    }
    return result;
  };
  const Matrix means = rng.normal_matrix(d, k + 1);
  const Matrix shifts = rng.normal_matrix(d, k + 1);
  const std::vector<Matrix> covariances = random_matrices();
  const std::vector<Matrix> stretches = random_matrices();
  const Vector w = rng.normal_matrix(k + 1, 1);
  Indices which = rng.permutation(k + 1);
  which.pop_back();
  const auto plain = [&](double step) {
    return Matrix(Matrix::NullaryExpr(k, k, [&](Index a, Index b) {
      const Index s = which[a];
      const Index r = which[b];
      const Matrix sum = covariances[s] + covariances[r] + step * (stretches[s] + stretches[r]) +
                         sigma * sigma * Matrix::Identity(d, d);
      const Matrix offset = means.col(s) - means.col(r) + step * (shifts.col(s) - shifts.col(r));
      return std::exp(-offset.cwiseProduct(solve_symmetric(sum, offset)).sum() / 2) /
             (cholesky(sum) / sigma).diagonal().prod();
    }));
  };
  Matrix out(k, k);
  Matrix by_means = Matrix::Zero(d, k + 1);
  std::vector<Matrix> by_covariances(k + 1, Matrix::Zero(d, d));
  std::vector<double> scratch;
  const simd::PairSlopes slopes{w.data(), 3, by_means, by_covariances};
  simd::kernel_means({means, covariances, shape, which, sigma}, &slopes, out, scratch);
  CHECK(gap(out, plain(0)) <= 1e-13);
  double slope = by_means.cwiseProduct(shifts).sum();
  for (Index s = 0; s <= k; ++s) slope += by_covariances[s].cwiseProduct(stretches[s]).sum();
  const Vector used = w(which);
  CHECK(std::abs(slope - 3 * used.dot((plain(1e-6) - plain(-1e-6)) * used) / 2e-6) <= 1e-6);
}

void check_network_kernels(Index rows, Index cols, Rng& rng) {
  Matrix a = rng.normal_matrix(rows, cols);
  const Vector u = rng.normal_matrix(rows, 1);
  const Vector v = rng.normal_matrix(cols, 1);
  Vector down(rows);
  Vector across(cols);
  simd::combine_columns(a.data(), rows, cols, v.data(), down.data());
  simd::dot_columns(a.data(), rows, cols, u.data(), across.data());
  CHECK(gap(down, a * v) <= 1e-12);
  CHECK(gap(across, a.transpose() * u) <= 1e-12);
  const Matrix sum = a + u * v.transpose();
  simd::add_outer(a.data(), rows, cols, u.data(), v.data());
  CHECK(gap(a, sum) <= 1e-13);
  simd::tanh_in_place(a.data(), a.size());
  CHECK(gap(a, sum.unaryExpr([](double value) { return std::tanh(value); })) <= 1e-13);

  const Eigen::MatrixXf x = rng.normal_matrix(64, rows).cast<float>();
  Eigen::MatrixXf w = rng.normal_matrix(rows, cols).cast<float>();
  Eigen::MatrixXf y = Eigen::MatrixXf::Zero(64, cols);
  simd::add_product(x.data(), 64, rows, w.data(), 1, rows, cols, y.data());
  CHECK(gap(y.cast<double>(), x.cast<double>() * w.cast<double>()) <= 1e-4);
  Eigen::MatrixXf strided = Eigen::MatrixXf::Ones(64, cols);
  simd::set_product(x.data(), 64, rows, w.data(), {1, cols, 2}, strided.data());
  for (Index o = 0; o < cols; ++o)
    CHECK(gap(strided.col(o).cast<double>(), o % 2 == 1 ? Vector(y.col(o).cast<double>()) : Vector::Ones(64)) <= 1e-4);
  simd::cross_products(x.data(), 64, rows, y.data(), cols, w.data());
  CHECK(gap(w.cast<double>(), x.cast<double>().transpose() * y.cast<double>()) <= 1e-3);

  const Indices reads = indices_where(rows, [](Index i) { return i % 7 != 2 && i % 7 != 3; });
  Eigen::MatrixXf masked = Eigen::MatrixXf::Zero(rows, cols);
  simd::sparse_cross_products(reads, x.data(), 64, rows, y.data(), {1, cols, 2}, masked.data());
  const auto kept = [&](Index i, Index o) { return o % 2 == 1 && std::ranges::count(reads, i) > 0 ? w(i, o) : 0; };
  CHECK(masked == Eigen::MatrixXf::NullaryExpr(rows, cols, kept));
  Eigen::MatrixXf sparse = strided;
  simd::set_product(x.data(), 64, rows, masked.data(), {1, cols, 2}, strided.data());
  simd::set_sparse_product(reads, x.data(), 64, rows, w.data(), {1, cols, 2}, sparse.data());
  CHECK(sparse == strided);
}

void check_exp() {
  const Vector q = Vector::LinSpaced(1003, -590, 300);
  Vector out(q.size());
  simd::exp_sum(q.data(), q.size(), 1, 0, nullptr, out.data());
  CHECK(gap(out.cwiseQuotient(q.unaryExpr([](double value) { return std::exp(value); })), Vector::Ones(q.size())) <=
        2e-14);
  const Vector far = to_vector({-700, -1e300, -INFINITY, -601, -5000});
  CHECK(simd::exp_sum(far.data(), far.size(), 1, 0, nullptr, out.data()) == 0);
  Eigen::VectorXf narrow = Eigen::VectorXf::LinSpaced(256, -39, 30);
  const Vector wanted = narrow.cast<double>().array().exp();
  simd::exp_in_place(narrow.data(), narrow.size());
  CHECK(gap(narrow.cast<double>().cwiseQuotient(wanted), Vector::Ones(256)) <= 3e-7);
}

void check_normal_cdf() {
  const Vector z = Vector::LinSpaced(4603, -37, 9);
  const Vector x = 3 + 2 * z.array();
  Vector masses = Vector::Constant(z.size(), 4);
  simd::multiply_by_normal_cdf(x.data(), x.size(), 3, 0.5, masses.data());
  const Vector wanted = x.unaryExpr([](double value) { return 2 * std::erfc((3 - value) / std::sqrt(8)); });
  CHECK(gap(masses, wanted) <= 4e-14);
  CHECK(gap(masses.cwiseQuotient(wanted), Vector::Ones(z.size())) <= 1e-12);
  const Vector far = to_vector({-INFINITY, -1e300, -40, 40, 1e300, INFINITY});
  masses.setOnes(far.size());
  simd::multiply_by_normal_cdf(far.data(), far.size(), 0, 1, masses.data());
  CHECK(masses == to_vector({0, 0, 0, 1, 1, 1}));
}

}  // namespace

TEST_CASE("every instruction set's kernels match plain code, at sizes that do not fill a vector") {
  using enum simd::InstructionSet;
  for (const simd::InstructionSet wanted : {baseline, sse4, avx2, avx512}) {
    simd::chosen_instruction_set() = std::min(wanted, simd::widest_instruction_set());
    CAPTURE(simd::instruction_set());
    Rng rng(1);
    check_exp();
    check_normal_cdf();
    for (const Index n : {1, 3, 8, 45, 79}) {
      for (const Index d : {1, 2, 7, 8, 13}) {
        CAPTURE(n, d);
        check_gaussian_kernels(n, d, rng);
        check_network_kernels(n, d, rng);
        for (const char* shape : {"full", "diagonal", "spherical"})
          check_pair_kernel(std::min<Index>(n, 11), d, covariance_shape(shape), rng);
      }
    }
  }
}

}  // namespace driftmix
