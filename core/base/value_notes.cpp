#include "core/base/value_notes.hpp"

#include "core/base/strings.hpp"

namespace driftmix {

std::string first_few(const std::vector<std::string>& names, Index most) {
  const Index shown = std::min(count(names), most);
  const std::string listed = fmt::format("{}", fmt::join(names.begin(), names.begin() + shown, ", "));
  return shown == count(names) ? listed : fmt::format("{} and {} more", listed, count(names) - shown);
}

void ValueNotes::add(const std::string& value, std::string text) {
  constexpr Index most_apart = 3;
  if (notes_ == nullptr) return;
  if (places_.empty()) {
    first_ = text;
  } else {
    others_.push_back(fmt::format("'{}'", excerpt(value)));
  }
  if (count(others_) < most_apart) {
    places_.push_back(count(*notes_));
    notes_->push_back(std::move(text));
    return;
  }
  for (; places_.size() > 1; places_.pop_back()) notes_->erase(notes_->begin() + places_.back());
  (*notes_)[places_[0]] = fmt::format("{}; much the same goes for {}", first_, first_few(others_, most_apart));
}

}  // namespace driftmix
