#include <map>

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/benchmarks/validate/validate.hpp"

int main(int argc, char** argv) {
  namespace validate = driftmix::validate;
  const std::map<std::string, std::string (*)(driftmix::Index)> studies{
      {"coverage", validate::coverage},   {"trial", validate::trial}, {"dependent", validate::dependent},
      {"forecasts", validate::forecasts}, {"rates", validate::rates}, {"groups", validate::groups}};
  if (argc == 4 && std::string_view(argv[1]) == "next-week") {
    driftmix::write_file(argv[3], validate::next_week(argv[2]));
    return 0;
  }
  if (argc != 4 || !studies.contains(argv[1]) || driftmix::to_number(argv[2]).value_or(0) < 2) {
    std::fputs(
        "usage: driftmix-validate coverage|dependent|forecasts|trial|rates|groups REPLICATES OUT.csv\n"
        "       driftmix-validate next-week READINGS OUT.csv\n",
        stderr);
    return 2;
  }
  driftmix::write_file(argv[3], studies.at(argv[1])(std::stol(argv[2])));
}
