#include "python/bindings/program.hpp"

#include <nanobind/stl/string.h>
#include <future>

#include "core/base/parallel.hpp"

namespace driftmix::bindings {
namespace {

class Program final : public commands::Caller {
 public:
  Answer answer;
  Notes heard;

  void give(const Frame& table) override { answer.table = table; }
  void keep(const ResultFolder& folder) override { answer.folder = folder; }
  void keep(const Model& model) override { answer.model = model; }
  void keep_rows(const Indices& rows) override { answer.rows = rows; }
  void fail(const std::string& /*reason*/) override {}  // The table says so.
  [[nodiscard]] bool is_embedded() const override { return true; }

  void log() const {
    for (const std::string& note : heard)
      nb::module_::import_("logging").attr("getLogger")("driftmix").attr("warning")("%s", note);
  }

 private:
  void hear(commands::NoteKind kind, const std::string& text) override {
    if (kind == commands::NoteKind::remark || kind == commands::NoteKind::holding) heard.push_back(text);
    if (kind == commands::NoteKind::warning) heard.push_back(std::string(warning_mark) + text);
  }
};

std::unique_ptr<commands::Request> request_of(const std::string& name) {
  for (const commands::Command& command : commands::all_commands()) {
    if (command.name == name) return command.request();
  }
  throw std::logic_error("there is no command " + name);
}

void hand_over(const Flag& flag, const nb::list& items) {
  const bool takes_several = flag.form == Flag::Form::list || flag.form == Flag::Form::repeated;
  if (items.size() > 1 && !takes_several)
    throw InputError("{} takes one value, not {}", option_name(flag.name), items.size());
  for (const nb::handle item : items) {
    if (nb::isinstance<nb::str>(item)) {
      flag.take(nb::cast<std::string>(item));
    } else if (!flag.take_object) {
      throw InputError("{} takes no table", option_name(flag.name));
    } else if (nb::isinstance<Model>(item)) {
      flag.take_object(nb::cast<Model>(item));
    } else {
      flag.take_object(std::make_shared<const Frame>(nb::cast<const Frame&>(item)));
    }
  }
}

}  // namespace

void run_interruptibly(const std::function<void()>& work) {
  std::atomic<bool> cancelled = false;
  std::future<void> result = std::async(std::launch::async, [&] {
    const CancelScope scope(&cancelled);
    work();
  });
  const auto finished = [&] {
    const nb::gil_scoped_release release;
    return result.wait_for(std::chrono::milliseconds(50)) == std::future_status::ready;
  };
  while (!finished()) {
    if (!cancelled && PyErr_CheckSignals() != 0) cancelled = true;
  }
  if (cancelled) throw nb::python_error();
  result.get();
}

std::vector<std::string> flag_names(const std::string& command) {
  Flags flags;
  request_of(command)->describe(flags);
  return flags.names();
}

Answer call(const std::string& command, const nb::dict& arguments) {
  const std::unique_ptr<commands::Request> request = request_of(command);
  Flags flags;
  request->describe(flags);
  for (const auto [name, items] : arguments)
    hand_over(flags.find(nb::cast<std::string>(name), "keyword"), nb::cast<nb::list>(items));
  Program program;
  try {
    run_interruptibly([&] { program.perform(*request); });
  } catch (...) {
    program.log();
    throw;
  }
  program.log();
  return std::move(program.answer);
}

}  // namespace driftmix::bindings
