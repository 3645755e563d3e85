#include "core/data/row_weights.hpp"
#include "core/data/splitter.hpp"
#include "driftmix/frame.hpp"
#include "driftmix/scenario.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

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

TEST_CASE("a frame keeps the kind of each column, whatever is missing") {
  Frame frame("name", "count", "share", "when");
  frame.row("=a", Frame::missing, 0.25, Frame::date(86400.5));
  frame.row("b, c", 3, Frame::missing, Frame::missing);
  CHECK(frame["count"].kind == Frame::Kind::integer);
  CHECK(frame["name"].text(1) == "b, c");
  CHECK(to_csv(frame) == "name,count,share,when\n'=a,,0.25,1970-01-02T00:00:00.500\n\"b, c\",3,,\n");
  check_refused([&] { (void)frame["shar"]; }, "did you mean 'share'");
  CHECK_THROWS_AS(Frame(frame).row("d", "many", 1.0, Frame::missing), std::logic_error);
  CHECK_THROWS_AS(Frame(frame).row("d", 1), std::logic_error);
}

}  // namespace driftmix
