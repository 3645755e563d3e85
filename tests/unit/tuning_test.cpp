#include <numbers>
#include <set>

#include "core/estimation/shared_work.hpp"
#include "core/estimation/tuning.hpp"
#include "driftmix/scenario.hpp"
#include "methods/moving/settings.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("a step that is taken from another method gives the same model, and its time counts") {
  const Series rows = simulate(find_scenario("paper"), 2, 20, 1);
  const auto model = [&](const char* method, const Settings& settings, SharedWork* shared) {
    return fit(find_method(method), rows, {.settings = settings, .shared = shared}).process().save();
  };
  const Settings settings{{"steps", "30"}};
  double ticks = 0;  // Each step that is computed takes one second.
  SharedWork shared([&] { return ticks += 0.5, std::floor(ticks); });
  const auto borrowed = [&] {
    const double seconds = shared.seconds();
    return seconds - std::floor(ticks -= 0.5);
  };
  set_threads(1);
  (void)model("mmdfit", settings, &shared);
  const double steps = ticks;
  CHECK(steps > 5);
  CHECK(borrowed() == 0);
  CHECK(model("node", settings, &shared) == model("node", settings, nullptr));
  CHECK(ticks == steps);
  CHECK(borrowed() == steps);
  for (const Settings& other : {Settings{{"steps", "20"}}, Settings{{"steps", "30"}, {"ridge", "0.5"}}})
    CHECK(model("mmdfit", other, &shared) == model("mmdfit", other, nullptr));
  set_threads(0);
}

TEST_CASE("a wide search leaves a trap, and of two that tie it takes the simpler") {
  const OptionSpec size{.name = "size",
                        .help = "",
                        .kind = OptionSpec::integer,
                        .fallback = "4",
                        .min = 1,
                        .max = 9,
                        .search = {"1", "2", "3", "4", "5"}};
  const std::array scores{0.0, 1.0, 1.0, -1.0, 0.5, 0.0};
  const auto attempt = [&](const Options& options) { return Trial{nullptr, scores.at(options.integer("size"))}; };
  const WideSearch wide{.openings = {{{"size", "2"}}},
                        .parameters = [](const Options& options) { return options.real("size"); }};
  CHECK(tune(Options({size}, {}), attempt).options.integer("size") == 4);
  CHECK(tune_widely(Options({size}, {}), attempt, 12, wide).options.integer("size") == 1);
}

TEST_CASE("the search walks uphill, within its budget, and leaves set options alone") {
  const std::vector<OptionSpec> specs{{.name = "a", .help = "", .fallback = "2", .search = {"1", "2", "3", "4", "5"}},
                                      {.name = "b", .help = "", .fallback = "2", .search = {"1", "2", "3"}}};
  const auto attempt = [](const Options& options) {
    return Trial{nullptr, -std::abs(options.real("a") - 4) - options.real("b")};
  };
  CHECK(tune({specs, {}}, attempt).options.all() == Settings{{"a", "4"}, {"b", "1"}});
  CHECK(tune({specs, {{"b", "3.0"}}}, attempt).options.all() == Settings{{"a", "4"}, {"b", "3"}});
  CHECK(tune({specs, {}}, attempt, 2).candidates == 2);
}

TEST_CASE("patience zero runs every step") {
  const Settings settings{{"preset", "published"}, {"patience", "0"}, {"steps", "95"}};
  const FitReport report =
      fit(find_method("mmdfit"), simulate(find_scenario("paper"), 1, 20, 1), {.settings = settings}).report();
  CHECK(report.options.at("steps") == "95");
  CHECK(report.options.at("components") == "10");
  CHECK(report.stop == "step limit");
  CHECK(report.candidates == 1);
}

}  // namespace driftmix
