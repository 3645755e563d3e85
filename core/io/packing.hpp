#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

#include "driftmix/base.hpp"

// Values to and from few bytes, without loss, for one build to read back. A whole number is kept as its step from the
// last one, so times and counts take a byte or two. A struct takes part through a function `fields` that ties them.
namespace driftmix {

template <class Item>
concept HasFields = requires(Item& item) {
  fields(item);
};

class Packer {
 public:
  std::string bytes;

  void add(double number);
  void add(const std::string& text) {
    add_step(count(text));
    bytes += text;
  }
  void add(const std::filesystem::path& path) { add(path.string()); }
  template <class Item>
  void add(const Item& item) {
    if constexpr (std::is_enum_v<Item> || std::integral<Item>) {
      const auto value = static_cast<std::uint64_t>(static_cast<std::int64_t>(item));
      add_step(static_cast<std::int64_t>(value - std::exchange(last_integer_, value)));
    } else if constexpr (HasFields<Item>) {
      add(fields(const_cast<Item&>(item)));  // NOLINT(cppcoreguidelines-pro-type-const-cast): they are only read.
    } else if constexpr (requires { std::tuple_size<Item>::value; }) {
      std::apply([this](const auto&... parts) { (this->add(parts), ...); }, item);
    } else if constexpr (requires { item.has_value(); }) {
      add_step(item ? 1 : 0);
      if (item) add(*item);
    } else if constexpr (requires { item.cols(); }) {
      add_step(item.rows());
      add_step(item.cols());
      for (Index i = 0; i < item.size(); ++i) add(item.data()[i]);
    } else {
      add_step(count(item));
      for (const auto& part : item) add(part);
    }
  }

 private:
  void add_step(std::int64_t step);

  std::uint64_t last_integer_ = 0;
  double last_whole_ = 0;
};

/// Throws std::runtime_error if the bytes run out.
class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  void take(double& number);
  void take(std::string& text) { text = next_bytes(next_size()); }
  void take(std::filesystem::path& path) { path = next_bytes(next_size()); }
  template <class Item>
  void take(Item& item) {
    if constexpr (std::is_enum_v<Item> || std::integral<Item>) {
      item = static_cast<Item>(last_integer_ += static_cast<std::uint64_t>(next_step()));
    } else if constexpr (HasFields<Item>) {
      auto tied = fields(item);
      take(tied);
    } else if constexpr (requires { std::tuple_size<Item>::value; }) {
      std::apply([this](auto&... parts) { (this->take(parts), ...); }, item);
    } else if constexpr (requires { item.has_value(); }) {
      if (next_step() != 0) take(*(item = typename Item::value_type()));
    } else if constexpr (requires { item.cols(); }) {
      const Index rows = next_step();
      item.resize(rows, next_step());
      for (Index i = 0; i < item.size(); ++i) take(item.data()[i]);
    } else if constexpr (requires { typename Item::key_type; }) {
      for (std::size_t left = next_size(); left > 0; --left) take_entry(item);
    } else {
      item.resize(next_size());
      for (auto& part : item) take(part);
    }
  }

 private:
  template <class Entries>
  void take_entry(Entries& entries) {
    typename Entries::key_type key{};
    take(key);
    if constexpr (requires { entries[key]; }) {
      take(entries[key]);
    } else {
      entries.insert(key);
    }
  }
  std::int64_t next_step();
  std::size_t next_size();
  std::string_view next_bytes(std::size_t size);

  std::string_view rest_;
  std::uint64_t last_integer_ = 0;
  double last_whole_ = 0;
};

template <class... Items>
[[nodiscard]] std::string pack(const Items&... items) {
  Packer packer;
  (packer.add(items), ...);
  return std::move(packer.bytes);
}

template <class Item>
[[nodiscard]] Item unpack(std::string_view bytes) {
  Item item{};
  Unpacker(bytes).take(item);
  return item;
}

/// Two digits for each byte, where only text can travel.
[[nodiscard]] std::string to_hex(std::string_view bytes);
[[nodiscard]] std::string from_hex(std::string_view digits);

}  // namespace driftmix
