#include "core/io/xml.hpp"

#include <expat.h>

#include <exception>
#include <memory>

#include "core/base/error.hpp"

namespace driftmix {
namespace {

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

/// Expat is C, so an exception must wait here until it has returned.
struct XmlWalk {
  XML_Parser parser;
  const std::string& name;
  const XmlVisitor& visitor;
  int depth = 0;
  std::exception_ptr failure{};

  template <class Action>
  static void step(void* self, Action action) {
    XmlWalk& walk = *static_cast<XmlWalk*>(self);
    try {
      if (!walk.failure) action(walk);
    } catch (...) {
      walk.failure = std::current_exception();
      XML_StopParser(walk.parser, XML_FALSE);
    }
  }

  static void on_open(void* self, const char* element, const char** attributes) {
    step(self, [&](XmlWalk& walk) {
      constexpr int max_depth = 64;
      if (++walk.depth > max_depth) throw InputError("{}: XML is nested over {} deep", walk.name, max_depth);
      if (walk.visitor.open) walk.visitor.open({without_prefix(element), attributes});
    });
  }

  static void on_close(void* self, const char* element) {
    step(self, [&](XmlWalk& walk) {
      --walk.depth;
      if (walk.visitor.close) walk.visitor.close(without_prefix(element));
    });
  }

  static void on_text(void* self, const char* text, int length) {
    step(self, [&](XmlWalk& walk) {
      if (walk.visitor.text) walk.visitor.text({text, static_cast<std::size_t>(length)});
    });
  }

  template <class... Details>
  static void on_entity(void* self, Details... /*unused*/) {
    step(self, [](XmlWalk& walk) { throw InputError("{}: XML that declares entities is not read", walk.name); });
  }
};

}  // namespace

std::string_view XmlElement::operator[](std::string_view attribute) const {
  for (const char** pair = attributes; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == attribute) return pair[1];
  }
  return {};
}

void walk_xml(std::string_view xml, const std::string& name, const XmlVisitor& visitor) {
  constexpr std::size_t piece_bytes = std::size_t{1} << 24U;
  const std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser(XML_ParserCreate("UTF-8"), XML_ParserFree);
  if (!parser) throw std::bad_alloc();
  XmlWalk walk{parser.get(), name, visitor};
  XML_SetUserData(parser.get(), &walk);
  XML_SetElementHandler(parser.get(), XmlWalk::on_open, XmlWalk::on_close);
  XML_SetCharacterDataHandler(parser.get(), XmlWalk::on_text);
  XML_SetEntityDeclHandler(parser.get(), XmlWalk::on_entity);
  do {
    const std::string_view piece = xml.substr(0, piece_bytes);
    xml.remove_prefix(piece.size());
    if (XML_Parse(parser.get(), piece.data(), static_cast<int>(piece.size()), xml.empty() ? 1 : 0) == XML_STATUS_OK)
      continue;
    if (walk.failure) std::rethrow_exception(walk.failure);
    throw InputError("{}, line {}: not valid XML: {}", name, XML_GetCurrentLineNumber(parser.get()),
                     XML_ErrorString(XML_GetErrorCode(parser.get())));
  } while (!xml.empty());
}

}  // namespace driftmix
