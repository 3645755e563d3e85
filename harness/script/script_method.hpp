#pragma once

#include "driftmix/estimator.hpp"
#include "harness/script/conversation.hpp"
#include "simulation/scenario.hpp"

// Methods and scenarios that a script implements, in any language; docs/competitors.md has the protocol.
namespace driftmix {

/// What a script says of itself in its comments.
struct ScriptTraits {
  enum class Units {
    standard,
    original,  ///< Its values are neither transformed nor standardised.
    raw,       ///< Nor are its times, and no bounds are inferred for it.
  };
  Units units = Units::standard;
  bool has_density = true;

  /// Throws InputError for a word that it does not know.
  [[nodiscard]] static ScriptTraits declared_in(const std::string& script_text);
};

/// Each fit asks for its `call`, which may throw.
[[nodiscard]] Method script_method(const std::string& name, const std::function<ScriptCall()>& call,
                                   ScriptTraits traits);

/// Starts the script, which then gives the truth in `dim` dimensions alone.
[[nodiscard]] Scenario script_scenario(const std::string& name, const ScriptCall& call, ScriptTraits traits, Index dim);

}  // namespace driftmix
