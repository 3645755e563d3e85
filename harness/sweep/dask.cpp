#include "harness/sweep/dask.hpp"

#include <set>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "harness/sweep/job.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {

void execute_on_dask(const Study& study, const std::vector<Run>& runs, const Store& store, const std::string& address,
                     const std::string& worker_command) {
  Progress progress("runs", count(runs));
  Subprocess client({python(), "-B", resources() / "harness" / "sweep" / "dask_client.py", address,
                     std::to_string(thread_count()), worker_command, executable()});
  std::set<std::string> wanted;
  for (const Run& run : runs) {
    wanted.insert(run.key);
    client.write_line(dump_json(Job::of(study, run).save()));
  }
  client.write_line("");
  while (const auto line = client.read_line()) {
    const Json answer = parse_json(*line);
    if (wanted.erase(answer.at("key")) == 0) continue;
    store.save(answer.at("key"), answer.at("result"));
    progress.advance(answer.at("result").at("status") == "ok");
  }
  if (client.wait() != 0 && !Interrupt::requested())
    throw std::runtime_error(
        fmt::format("the cluster failed, and {} runs are pending; the same command resumes", wanted.size()));
}

}  // namespace driftmix
