#pragma once

#include <filesystem>

#include "driftmix/model.hpp"

namespace driftmix {

/// The text of a model file. The same model always gives the same text, and loading it gives the same numbers.
[[nodiscard]] std::string serialise_model(const Model& model);
/// Throws InputError, naming the cause, for anything but a sound model.
[[nodiscard]] Model deserialise_model(std::string_view text);
/// The same, but it throws InputError in place of writing a file that would not load.
void save_checked_model(const Model& model, const std::filesystem::path& path);

[[nodiscard]] bool is_model_text(std::string_view bytes);
/// Throws InputError if `path` holds anything but a model.
void check_model_place(const std::filesystem::path& path);

// The steps of those.

inline constexpr const char* model_format = "driftmix model";
inline constexpr Index model_version = 8;  ///< The one that is written. All earlier ones are read too.

/// Throws InputError for any other format, or a newer version.
void check_model_format(const Json& saved);
[[nodiscard]] Json model_to_json(const Model& model);
[[nodiscard]] Model model_from_json(const Json& saved);
/// These call `read` on the parsed text, and turn whatever it throws into an InputError.
void read_model_text(std::string_view text, const std::function<void(const Json&)>& read);
void read_model_file(const std::filesystem::path& path, const std::function<void(const Json&)>& read);

}  // namespace driftmix
