#include "harness/sweep/dask.hpp"

#include <map>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "harness/sweep/job.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {

bool Cluster::run(const std::string& task, Index jobs, const std::function<Json(Index)>& job,
                  const std::function<void(Index, const Json&)>& receive) const {
  Subprocess client({python(), "-B", resources() / "harness" / "sweep" / "dask_client.py", address,
                     std::to_string(thread_count()), worker_command, executable(), task});
  std::map<std::string, Index> wanted;
  for (Index j = 0; j < jobs; ++j) {
    const Json own = job(j);
    wanted.emplace(own.at("key"), j);
    client.write_line(dump_json(own));
  }
  client.write_line("");
  while (const auto line = client.read_line()) {
    const Json answer = parse_json(*line);
    if (const auto found = wanted.extract(answer.at("key").get<std::string>()))
      receive(found.mapped(), answer.at("result"));
  }
  return client.wait() == 0;
}

void execute_on_dask(const Study& study, const std::vector<Run>& runs, const Store& store, const Cluster& cluster) {
  Progress progress("runs", count(runs));
  Index pending = count(runs);
  const auto receive = [&](Index r, const Json& result) {
    store.save(runs[r].key, result);
    progress.advance(result.at("status") == "ok");
    --pending;
  };
  const auto job = [&](Index r) { return Job::of(study, runs[r]).save(); };
  if (!cluster.run("work", count(runs), job, receive) && !Interrupt::requested())
    throw std::runtime_error(
        fmt::format("the cluster failed, and {} runs are pending; the same command resumes", pending));
}

}  // namespace driftmix
