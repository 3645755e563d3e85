#include "core/io/packing.hpp"

#include <bit>
#include <charconv>
#include <cmath>
#include <stdexcept>

namespace driftmix {

// Seven bits to a byte, with the sign in the lowest.
void Packer::add_step(std::int64_t step) {
  std::uint64_t bits = (static_cast<std::uint64_t>(step) << 1U) ^ (step < 0 ? ~std::uint64_t{0} : 0);
  for (; bits >= 128; bits >>= 7U) bytes.push_back(static_cast<char>(bits | 128U));
  bytes.push_back(static_cast<char>(bits));
}

// Whole numbers take the even steps, and a step of one announces the bits of any other.
void Packer::add(double number) {
  if (std::abs(number) < 1e12 && number == std::floor(number) && (number != 0 || !std::signbit(number)))
    return add_step(2 * static_cast<std::int64_t>(number - std::exchange(last_whole_, number)));
  add_step(1);
  bytes.append(std::bit_cast<std::array<char, sizeof number>>(number).data(), sizeof number);
}

std::int64_t Unpacker::next_step() {
  std::uint64_t bits = 0;
  for (unsigned shift = 0; shift < 64; shift += 7) {
    const auto byte = static_cast<std::uint8_t>(next_bytes(1)[0]);
    bits |= std::uint64_t{byte & 127U} << shift;
    if (byte < 128) break;
  }
  return static_cast<std::int64_t>((bits >> 1U) ^ (0 - (bits & 1U)));
}

void Unpacker::take(double& number) {
  if (const std::int64_t step = next_step(); step != 1) {
    number = last_whole_ += static_cast<double>(step) / 2;
    return;
  }
  std::array<char, sizeof number> bits{};
  next_bytes(bits.size()).copy(bits.data(), bits.size());
  number = std::bit_cast<double>(bits);
}

std::size_t Unpacker::next_size() {
  const auto size = static_cast<std::size_t>(next_step());
  if (size > rest_.size()) throw std::runtime_error("packed values end too soon");
  return size;
}

std::string_view Unpacker::next_bytes(std::size_t size) {
  if (size > rest_.size()) throw std::runtime_error("packed values end too soon");
  return std::exchange(rest_, rest_.substr(size)).substr(0, size);
}

std::string to_hex(std::string_view bytes) {
  constexpr std::string_view digit = "0123456789abcdef";
  std::string digits;
  for (const char byte : bytes) {
    const auto bits = static_cast<std::uint8_t>(byte);
    digits += {digit[bits / 16], digit[bits % 16]};
  }
  return digits;
}

std::string from_hex(std::string_view digits) {
  std::string bytes(digits.size() / 2, 0);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    std::uint8_t bits = 0;
    std::from_chars(digits.data() + 2 * i, digits.data() + 2 * i + 2, bits, 16);
    bytes[i] = static_cast<char>(bits);
  }
  return bytes;
}

}  // namespace driftmix
