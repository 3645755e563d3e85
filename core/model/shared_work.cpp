#include "core/model/shared_work.hpp"

#include <unistd.h>

#include <atomic>
#include <ctime>
#include <fstream>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

std::filesystem::path sharing_folder;
std::atomic<double> borrowed_seconds = 0;

template <class Values>
std::uint64_t hash_values(const Values& values, std::uint64_t seed) {
  return stable_hash({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(*values.data())}, seed);
}

std::string name_of_work(const Problem& problem, const Settings& settings) {
  std::uint64_t hash = stable_hash(format_settings(settings), problem.seed);
  for (const Snapshots* part : {&problem.all, &problem.held_out}) {
    const Series& rows = part->rows;
    hash = hash_values(rows.t, hash_values(rows.x, hash_values(rows.w, hash_values(part->bounds, hash))));
  }
  return fmt::format("{:016x}", hash);
}

}  // namespace

void share_work_in(std::filesystem::path folder) { sharing_folder = std::move(folder); }
bool is_sharing_work() { return !sharing_folder.empty(); }
double processor_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC + borrowed_seconds; }

Json shared_work(const Problem& problem, const Settings& settings, const std::function<Json()>& compute) {
  if (!is_sharing_work()) return compute();
  const std::filesystem::path path = sharing_folder / name_of_work(problem, settings);
  std::error_code ignored;  // Work that cannot be passed on is only done again.
  if (std::ifstream file(path); file) {
    const Json left = Json::parse(file, nullptr, false);
    std::filesystem::remove(path, ignored);
    if (left.is_object()) {
      borrowed_seconds += left.at("seconds").get<double>();
      return left.at("result");
    }
  }
  const double start = processor_seconds();
  Json result = compute();
  const std::string aside = fmt::format("{}.{}", path.string(), getpid());
  std::ofstream(aside) << dump_json({{"seconds", processor_seconds() - start}, {"result", result}});
  std::filesystem::rename(aside, path, ignored);
  return result;
}

}  // namespace driftmix
