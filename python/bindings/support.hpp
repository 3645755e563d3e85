#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <functional>
#include <optional>

#include "core/base/error.hpp"
#include "core/base/types.hpp"

// driftmix._core: the library as it is. The Python files beside it turn data frames into its arguments and back.
namespace driftmix::bindings {

namespace nb = nanobind;

/// Runs `work` on another thread, while this one waits without the GIL and watches for Ctrl-C. Then it logs the notes.
void run_interruptibly(const std::function<void(Notes&)>& work);

/// The same, and returns what `work` does.
template <class Work>
auto noted(Work work) {
  std::optional<std::invoke_result_t<Work, Notes&>> result;
  run_interruptibly([&](Notes& notes) { result.emplace(work(notes)); });
  return std::move(result).value();
}

template <class Work>
auto interruptibly(Work work) {
  return noted([&](Notes&) { return work(); });
}

void bind_tables(nb::module_& module);
void bind_models(nb::module_& module);
void bind_studies(nb::module_& module);
void bind_cgm(nb::module_& module);

}  // namespace driftmix::bindings
