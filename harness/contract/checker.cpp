#include "harness/contract/checker.hpp"

#include "core/model/model_file.hpp"

namespace driftmix {

void ContractChecker::check(const std::string& name, double tolerance, const std::function<double()>& error) const {
  try {
    checks.push_back({name, data.dim(), error(), tolerance});
  } catch (const std::exception& failure) {
    checks.push_back({name, data.dim(), NAN, tolerance, failure.what()});
  }
}

std::optional<Model> ContractChecker::fitted(const std::string& setting, const Series& rows,
                                             const std::function<Model()>& fit) const {
  std::optional<Model> model;
  check("fits, with a finite density at its rows" + setting, 0,
        [&] { return model.emplace(fit()).evaluate(rows, &Distribution::logpdf).allFinite() ? 0 : 1; });
  if (!model || !checks.back().passed()) return std::nullopt;
  if (method.load)
    check("a saved model reloads exactly" + setting, 0,
          [&] { return model_gap(*model, deserialise_model(serialise_model(*model)), rows); });
  return model;
}

double largest_error(const Matrix& differences) {
  return differences.hasNaN() ? NAN : differences.cwiseAbs().maxCoeff();
}

double model_gap(const Model& one, const Model& other, const Series& rows) {
  return largest_error(one.evaluate(rows, &Distribution::logpdf) - other.evaluate(rows, &Distribution::logpdf));
}

}  // namespace driftmix
