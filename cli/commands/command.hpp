#pragma once

#include "core/base/flags.hpp"
#include "core/io/csv_writer.hpp"
#include "driftmix/model.hpp"

namespace driftmix::commands {

enum class NoteKind {
  summary,  ///< What was read, which a program that gave the data knows already.
  remark,
  choice,  ///< What a fit chose, which its model holds too.
  warning,
  status,   ///< What was written where.
  holding,  ///< What a model holds of single rows or people.
};

class Caller;

/// What a user asks of one command.
class Request {
 public:
  virtual ~Request() = default;
  /// Binds a flag to each of its fields.
  virtual void describe(Flags& flags) = 0;
  virtual void run(Caller& caller) = 0;
};

/// The front end for which a request runs.
class Caller {
 public:
  virtual ~Caller() = default;

  /// Runs a request, and passes on its notes even if it throws.
  void perform(Request& request);
  /// Passes on `notes`, and empties them.
  void flush();
  void say(NoteKind kind, const std::string& text);

  /// The answer. Any later call has more of its rows.
  virtual void give(const Frame& table) = 0;
  virtual void keep(const ResultFolder& /*folder*/) {}
  virtual void keep(const Model& /*model*/) {}
  /// The rows of its table that the answer is about.
  virtual void keep_rows(const Indices& /*rows*/) {}
  /// The answer was given, but it is one of failure.
  virtual void fail(const std::string& reason) = 0;
  /// Whether it is a program that keeps results in memory, and may have threads of its own.
  [[nodiscard]] virtual bool is_embedded() const = 0;

  Notes notes;  ///< For the library to add to.

 private:
  virtual void hear(NoteKind kind, const std::string& text) = 0;
};

struct Command {
  std::string name;  ///< Such as "fit" or "cgm read".
  std::string summary;
  std::string example;
  std::function<std::unique_ptr<Request>()> request;  ///< Null for one that only holds others.
};

template <class Kind>
[[nodiscard]] std::unique_ptr<Request> make() {
  return std::make_unique<Kind>();
}

/// In the order of the help.
[[nodiscard]] std::vector<Command> all_commands();

// Each file of this folder lists its own.
[[nodiscard]] std::vector<Command> fit_commands();
[[nodiscard]] std::vector<Command> query_commands();
[[nodiscard]] std::vector<Command> assessment_commands();
[[nodiscard]] std::vector<Command> study_commands();
[[nodiscard]] std::vector<Command> result_commands();
[[nodiscard]] std::vector<Command> cgm_commands();

}  // namespace driftmix::commands
