#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace driftmix {

/// An element as it opens. Names are without their namespace's prefix.
struct XmlElement {
  std::string_view name;
  const char** attributes;

  /// Empty if there is no such attribute.
  [[nodiscard]] std::string_view operator[](std::string_view attribute) const;
};

struct XmlVisitor {
  std::function<void(const XmlElement&)> open{};
  std::function<void(std::string_view text)> text{};  ///< An element's text may come in several pieces.
  std::function<void(std::string_view name)> close{};
};

/// Walks UTF-8 XML without storing it. Throws InputError for bad syntax, for more than 64 levels of nesting, and for a
/// declared entity, which could expand without bound. `name` is for messages.
void walk_xml(std::string_view xml, const std::string& name, const XmlVisitor& visitor);

}  // namespace driftmix
