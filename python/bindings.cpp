#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <future>

#include "core/base/parallel.hpp"
#include "core/io/model_file.hpp"
#include "harness/assess/model_figure.hpp"
#include "harness/study/study.hpp"

namespace driftmix {
namespace {

namespace nb = nanobind;

/// Runs `work` on another thread, while this one waits without the GIL and watches for Ctrl-C.
template <class Work>
auto interruptibly(Work work) {
  std::atomic<bool> cancelled = false;
  auto result = std::async(std::launch::async, [&] {
    const CancelScope scope(&cancelled);
    return work();
  });
  const auto finished = [&] {
    const nb::gil_scoped_release release;
    return result.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!finished()) {
    if (!cancelled && PyErr_CheckSignals() != 0) cancelled = true;
  }
  if (cancelled) throw nb::python_error();
  return result.get();
}

template <Vector (Model::*Evaluate)(const Vector&, const Matrix&) const>
Vector evaluate(const Model& model, const Vector& t, const Matrix& x) {
  return interruptibly([&] { return (model.*Evaluate)(t, x); });
}

void bind_model(nb::module_& module) {
  nb::class_<Model>(module, "Model")
      .def("pdf", evaluate<&Model::pdf>)
      .def("logpdf", evaluate<&Model::logpdf>)
      .def("cdf", evaluate<&Model::cdf>)
      .def("quantile", [](const Model& model, double t,
                          const Vector& p) { return interruptibly([&] { return model.at(t)->quantile(p); }); })
      .def("sample",
           [](const Model& model, double t, Index n, std::uint64_t seed, Index stream) {
             Rng rng(seed, "sample", stream);
             return interruptibly([&] { return model.at(t)->sample(n, rng); });
           })
      .def("weights", &Model::weights)
      .def("extrapolating", &Model::extrapolating)
      .def("text", serialise_model)
      .def("save", [](const Model& model, const std::string& path) { save_model(model, path); })
      .def("write_figure_tables",
           [](const Model& model, const Vector& t, const Matrix& x, const std::string& folder) {
             const Series data(t, x);
             interruptibly([&] { write_figure_tables(model, &data, folder); });
           })
      .def_prop_ro("method", &Model::method)
      .def_prop_ro("names", [](const Model& model) { return model.columns().values; })
      .def_prop_ro("dated", [](const Model& model) { return model.columns().dated; })
      .def_prop_ro("options", [](const Model& model) { return model.report().options; });
}

void bind(nb::module_& module) {
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  bind_model(module);
  module.def("methods", method_names);
  module.def("set_threads", set_threads);
  module.def("parse", [](const std::string& text) { return deserialise_model(text); });
  module.def("load", [](const std::string& path) { return load_model(path); });
  module.def("fit", [](const std::string& method, const Vector& t, const Matrix& x, const Vector& w,
                       const Settings& settings, std::uint64_t seed, double window, const std::string& time,
                       const std::vector<std::string>& names, bool dated) {
    const Entrant entrant = Entrant::built_in(method, settings);
    const FitRequest request{
        entrant.settings, seed, std::isnan(window) ? std::nullopt : std::optional(window), {time, names, dated}};
    Notes notes;
    Model model = interruptibly([&] { return fit(find_method(entrant.method), {t, x, w}, request, &notes); });
    return nb::make_tuple(std::move(model), notes);
  });
}

}  // namespace
}  // namespace driftmix

NB_MODULE(_core, module) { driftmix::bind(module); }
