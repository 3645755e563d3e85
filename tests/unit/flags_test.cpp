#include "analysis/fitting/data_request.hpp"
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

TEST_CASE("errors name options without any front end's spelling") {
  const Model model = fit(find_method("gamlss"), simulate(find_scenario("paper"), 1, 20, 1));
  check_refused([&] { (void)quantile_table(model, to_vector({2}), to_vector({0.5})); }, "; `extrapolate` uses");
}

}  // namespace driftmix
