#include "analysis/groups/serial_blocks.hpp"

#include <map>
#include <set>

#include "core/data/dependence.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The distinct times of one group's rows, and the mean there of some values.
struct GroupSeries {
  Vector times;
  Vector means;
};

GroupSeries series_of(const Vector& times, const Vector& values) {
  const std::vector<Indices> days = rows_by_time(times);
  return {Vector::NullaryExpr(count(days), [&](Index i) { return times[days[i][0]]; }),
          Vector::NullaryExpr(count(days), [&](Index i) { return values(days[i]).mean(); })};
}

/// Less the other groups' values at their nearest time, which takes away whatever the groups have in common.
Vector differences_of(const GroupSeries& own, const GroupSeries& others) {
  return Vector::NullaryExpr(own.times.size(), [&](Index i) {
    const Bracket near = bracket(others.times, own.times[i]);
    return own.means[i] - others.means[near.share < 0.5 ? near.left : near.right];
  });
}

/// A memory, in a group's times and in the units of time.
struct Memory {
  double times = 1;
  double span = 0;
};

/// Flexible curves leave evidence of dependence that no smooth difference between the groups can explain. Only given
/// strong evidence do slow waves count towards the memory.
Memory memory_of(const GroupSeries& own, const GroupSeries& others) {
  constexpr Index least_times = 40;  // Fewer cannot show how long a series remembers.
  constexpr double some_evidence = 1;
  constexpr double strong_evidence = 3;
  const Index n = own.times.size();
  if (n == 0) return {};
  if (n < least_times) {
    throw InputError(
        "a test of series needs {} times in each group, and one has {}; if each row is of another subject, give {}",
        least_times, n, option_name("independent"));
  }
  const Vector differences = differences_of(own, others);
  const Index flexible = std::clamp<Index>(n / 15, 2, 20);
  const double evidence = evidence_of_autocorrelation(differences, flexible);
  if (evidence < some_evidence) return {};
  const double times = autocorrelation_time(differences, evidence > strong_evidence ? 2 : flexible);
  return {times, times * (own.times[n - 1] - own.times[0]) / static_cast<double>(n - 1)};
}

Memory longest_memory(const GroupDesign& design, const WindowFeatures& features) {
  // Scores lose the slow waves that their trend of spread follows, and values the small ones where they are narrow.
  const Index dim = design.rows.dim();
  Matrix scores = Matrix::Zero(design.rows.size(), 2 * dim);
  scores.rightCols(dim) = design.compared;
  std::vector<Indices> members(design.groups);
  for (const GroupDesign::Window& window : design.windows) {
    scores.block(window.begin, 0, window.size(), dim) = features.scores(window);
    for (Index row = window.begin; row < window.end; ++row) members[design.group_of(row)].push_back(row);
  }
  // Each group is set against the fullest one, whose own neighbours are thus never met twice.
  const auto fullest = std::ranges::max_element(members, {}, &Indices::size);
  Memory longest;
  for (const auto& values : scores.colwise()) {
    const GroupSeries reference = series_of(design.rows.t(*fullest), values(*fullest));
    for (const Indices& rows : members) {
      if (&rows == &*fullest) continue;
      const Memory own = memory_of(series_of(design.rows.t(rows), values(rows)), reference);
      if (own.span > longest.span) longest = own;
    }
  }
  return longest;
}

/// That of blocks of an autoregression, which are `length` memories long.
double overlap_of(double memory, double length) {
  const double rho = (memory - 1) / (memory + 1);
  return 1 / (1 - (1 - 1 / (memory * memory)) * (1 - std::pow(rho, length * memory)) / (2 * length));
}

}  // namespace

std::optional<SerialBlocks> SerialBlocks::of(const GroupDesign& design, const WindowFeatures& features,
                                             std::optional<double> window) {
  constexpr double least_blocks = 12;
  constexpr double memories_per_block = 4;
  constexpr double blocks_per_window = 8;
  constexpr double most_windows = 20;
  constexpr double least_memories = 8;
  const Memory memory = longest_memory(design, features);
  if (memory.times < 1.05) return std::nullopt;
  const double span = (design.rows.t[design.rows.size() - 1] - design.rows.t[0]) * (1 + 1e-6);
  if (span < least_memories * memory.span) {
    throw InputError(
        "the rows are serially dependent, and say as much as about {:.0f} independent times, where a test needs {}; "
        "it takes a longer series, several subjects in each group, or {} if each row is of another subject",
        std::floor(span / memory.span), least_memories, option_name("independent"));
  }
  const double blocks = std::max(span / (memories_per_block * memory.span), least_blocks);
  const double windows =
      std::clamp(std::floor(window ? span / *window : std::min(blocks / blocks_per_window, most_windows)), 1.0,
                 std::floor(blocks / 2));
  const double width = span / (windows * std::floor(blocks / windows));
  // Slow waves under noise reach further than an autoregression of the same memory.
  constexpr double reach = 2;
  return SerialBlocks{memory.times, width, span / windows, overlap_of(memory.times, width / (reach * memory.span))};
}

Observations SerialBlocks::labelled(Observations data) const {
  const double start = data.series.t.minCoeff();
  std::vector<std::string> blocks;
  std::map<std::string, std::set<Index>> groups_in;
  for (Index row = 0; row < data.series.size(); ++row) {
    const Index stratum = data.strata.empty() ? 0 : data.strata.of_row[row];
    blocks.push_back(fmt::format("{} {}", std::floor((data.series.t[row] - start) / width + 1e-9), stratum));
    groups_in[blocks.back()].insert(data.groups.of_row[row]);
  }
  const Index shared = std::ranges::count_if(groups_in, [](const auto& entry) { return entry.second.size() > 1; });
  for (Index row = 0; row < count(blocks) && 2 * shared < count(groups_in); ++row)
    blocks[row] += fmt::format(" {}", data.groups.of_row[row]);
  data.label(Labels::verbatim("stretches of time", blocks), data.groups, data.strata);
  return data;
}

}  // namespace driftmix
