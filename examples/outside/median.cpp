// Fits the method named on the command line to simulated rows, and prints the median at t = 0.5, which is truly 8.
#include "driftmix/model.hpp"
#include "driftmix/study.hpp"

int main(int argc, char** argv) {
  const driftmix::Series data = driftmix::simulate(driftmix::find_scenario("paper"), 1, 200, 1);
  const driftmix::Model model = driftmix::fit(driftmix::find_method(argc > 1 ? argv[1] : "moving"), data);
  fmt::print("{}\n", model.at(0.5)->quantile(driftmix::to_vector({0.5}))[0]);
}
