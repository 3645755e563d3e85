#include "cli/commands/command.hpp"

namespace driftmix::commands {

void Caller::perform(Request& request) {
  try {
    request.run(*this);
  } catch (...) {
    flush();
    throw;
  }
  flush();
}

void Caller::flush() {
  for (const std::string& note : std::exchange(notes, {})) {
    const bool warns = note.starts_with(warning_mark);
    hear(warns ? NoteKind::warning : NoteKind::remark, note.substr(warns ? warning_mark.size() : 0));
  }
}

void Caller::say(NoteKind kind, const std::string& text) {
  flush();
  hear(kind, text);
}

std::vector<Command> all_commands() {
  std::vector<Command> all;
  for (const auto listed :
       {fit_commands, query_commands, assessment_commands, study_commands, result_commands, cgm_commands})
    std::ranges::copy(listed(), std::back_inserter(all));
  return all;
}

}  // namespace driftmix::commands
