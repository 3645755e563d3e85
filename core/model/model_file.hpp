#pragma once

#include <filesystem>

#include "core/model/model.hpp"

namespace driftmix {

/// The text of a model file. The same model always gives the same text, and loading it gives the same numbers.
[[nodiscard]] std::string serialise_model(const Model& model);
/// Throws InputError, naming the cause, for anything but a sound model.
[[nodiscard]] Model deserialise_model(std::string_view text);

void save_model(const Model& model, const std::filesystem::path& path);
[[nodiscard]] Model load_model(const std::filesystem::path& path);

}  // namespace driftmix
