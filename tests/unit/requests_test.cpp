// Requests, and the facts that they state about rows. It also compiles every header of the interface.
#include "analysis/fitting/data_request.hpp"
#include "analysis/scoring/holdout.hpp"
#include "core/data/row_weights.hpp"
#include "core/data/splitter.hpp"
#include "core/io/json.hpp"
#include "driftmix/assess.hpp"
#include "driftmix/cgm.hpp"
#include "driftmix/method.hpp"
#include "driftmix/study.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("flags fill a request, and a frame's columns keep their types") {
  const auto frame = std::make_shared<Frame>("day", "level", "arm", "n");
  frame->row(20250317.0, 0.1 + 0.2, "NA", 2);
  frame->row(20250318.0, 1e-300, "b", 1);
  frame->row(20250319.0, Frame::missing, "b", 1);
  DataRequest request;
  Flags flags;
  request.describe_source(flags, "DATA", "");
  request.describe_fit(flags);
  flags.find("DATA", "flag").take_object(FramePtr(frame));
  flags.find("group", "flag").take("arm");
  flags.find("row_weights", "flag").take("n");
  Notes notes;
  const Observations counted = request.read(notes);
  CHECK(counted.series.t == to_vector({20250317, 20250317, 20250318}));
  CHECK(counted.series.x(0, 0) == 0.1 + 0.2);
  CHECK(counted.groups.names == std::vector<std::string>{"NA", "b"});

  flags.find("weight_kind", "flag").take("relative");
  CHECK(request.read(notes).series.w == to_vector({2, 1}));
  check_refused([&] { flags.find("weight_kind", "flag").take("count"); }, "did you mean 'counts'");
  check_refused([&] { (void)flags.find("grop", "key"); }, "unknown key 'grop'; did you mean 'group'");
}

TEST_CASE("large counts keep their total, and are counted out only once") {
  const Series given(to_vector({0, 1, 2}), to_vector({5, 6, 7}), to_vector({3e6, 0, 1e6}));
  const Series rows = count_out(given).rows;
  CHECK(rows.size() == static_cast<Index>(most_repeated_rows));
  CHECK(std::abs(weighted_mean(rows.x, rows.w)[0] - 5.5) < 1e-9);
  CHECK(std::abs(rows.w.sum() / 4e6 - 1) < 1e-9);
  CHECK(count_out(rows).rows.size() == rows.size());
}

TEST_CASE("the splitter keeps subjects whole, and gives each fold its share") {
  Series rows = simulate(find_scenario("paper"), 1, 20, 1);
  for (Index row = 0; row < rows.size(); ++row) rows.subject.push_back(row % 20);
  Rng rng(1);
  const Indices fold_of = Splitter(rows, 5).folds(5, rng);
  for (Index row = 0; row < rows.size(); ++row) CHECK(fold_of[row] == fold_of[row % 20]);
  for (Index fold = 0; fold < 5; ++fold) CHECK(count(rows_in_fold(fold_of, fold)) == rows.size() / 5);
  CHECK(count(Splitter(rows, 20).share(0.25, rng)) == rows.size() / 4);
}

TEST_CASE("a holdout with other groups and relative weights survives its journey") {
  Series rows = simulate(find_scenario("paper"), 1, 20, 1);
  for (Index row = 0; row < rows.size(); ++row) rows.group.push_back(row % 2);
  rows.weight_kind = WeightKind::relative;
  const CrossValidation holdouts(rows, {}, {.left_out = 0}, {"arm", {"a", "b"}});
  REQUIRE(holdouts.size() == 10);
  const Holdout last = Holdout::load(parse_json(dump_json(holdouts.at(9).save())));
  CHECK(holdouts.group_of(9) == 1);
  CHECK(last.train.size() + last.test.size() == 110);
  CHECK(last.others.x.sum() == rows.select(rows_in_fold(rows.group, 0)).sorted().x.sum());
  CHECK(!last.train.has_counts());
}

}  // namespace driftmix
