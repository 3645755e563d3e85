#include <future>

#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "harness/system/installation.hpp"
#include "python/bindings/support.hpp"

namespace driftmix::bindings {
namespace {

std::string as_keyword(std::string_view name, std::string_view value) {
  if (name == "extrapolate") return "model.extrapolating()";
  if (const std::size_t equals = value.rfind('='); name == "support" && !value.empty())
    return fmt::format(R"(`support={{"{}": "{}"}}`)", value.substr(0, equals), value.substr(equals + 1));
  if (name == "group" && !value.empty()) return fmt::format("`model.group(\"{}\")`", value);
  if (name == "wide") return "`wide=True`";
  if (name == "columns" && !value.empty()) {
    std::vector<std::string> entries;
    for (const std::string& word : split(value, ',')) {
      const std::size_t equals = word.find('=');
      entries.push_back(fmt::format(R"("{}": "{}")", word.substr(0, equals), word.substr(equals + 1)));
    }
    return fmt::format("`columns={{{}}}`", fmt::join(entries, ", "));
  }
  return value.empty() ? fmt::format("`{}`", name) : fmt::format("`{}=\"{}\"`", name, value);
}

}  // namespace

void run_interruptibly(const std::function<void(Notes&)>& work) {
  std::atomic<bool> cancelled = false;
  Notes notes;
  std::future<void> result = std::async(std::launch::async, [&] {
    const CancelScope scope(&cancelled);
    work(notes);
  });
  const auto finished = [&] {
    const nb::gil_scoped_release release;
    return result.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!finished()) {
    if (!cancelled && PyErr_CheckSignals() != 0) cancelled = true;
  }
  if (cancelled) throw nb::python_error();
  for (const std::string& note : notes)
    nb::module_::import_("logging").attr("getLogger")("driftmix").attr("warning")("%s", note);
  result.get();
}

}  // namespace driftmix::bindings

NB_MODULE(_core, module) {
  using namespace driftmix;
  using namespace driftmix::bindings;
  const nb::exception<InputError> input_error(module, "InputError", PyExc_ValueError);
  set_option_spelling(as_keyword);
  module.def("set_threads", set_threads);
  module.def("set_installation", set_installation);
  bind_tables(module);
  bind_models(module);
  bind_studies(module);
  bind_cgm(module);
}
