#pragma once

#include <nanobind/nanobind.h>

#include "cli/commands/command.hpp"

// Python as a caller of the commands.
namespace driftmix::bindings {

namespace nb = nanobind;

/// What a command has answered.
struct Answer {
  std::optional<Frame> table;
  std::optional<ResultFolder> folder;
  std::optional<Model> model;
  Indices rows;
};

/// Runs `work` on another thread, while this one waits without the GIL and watches for Ctrl-C.
void run_interruptibly(const std::function<void()>& work);

/// The names of a command's flags, but not of those that it takes by their place.
[[nodiscard]] std::vector<std::string> flag_names(const std::string& command);

/// Runs a command, and logs its remarks and warnings. `arguments` has a list of words, frames or models for each flag.
[[nodiscard]] Answer call(const std::string& command, const nb::dict& arguments);

}  // namespace driftmix::bindings
