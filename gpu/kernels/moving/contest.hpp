#pragma once

#include "gpu/kernels/moving/proposals.hpp"

namespace driftmix::gpu {

/// One round of the search of `moving`: every move gets a short run of EM, and the two best a long one. With no moves,
/// it polishes the incumbent.
struct Contest {
  struct Entry {
    moving::Move move;
    RandomStream draws;
  };

  EmProblem problem;
  Proposer proposer;
  const Entry* entries;
  Index count;
  std::array<PathMixture, 3> room;
  PathMixture winner;     ///< Its score stays infinite if every run degenerates.
  bool complete = false;  ///< No cluster became empty.

  DRIFTMIX_PORTABLE void run(const Block& block) {
    std::array<PathMixture, 3> ranked = room;
    const auto rank = [&] {
      if (ranked[2].score < ranked[1].score) exchange(ranked[1], ranked[2]);
      if (ranked[1].score < ranked[0].score) exchange(ranked[0], ranked[1]);
    };
    for (const Entry* entry = entries; entry < entries + count; ++entry) {
      if (!proposer.propose(block, problem, entry->move, entry->draws, ranked[2])) return;
      PathEm em(block, problem, ranked[2]);
      em.start(entry->move.components, entry->move.straight);
      em.run(moving::Effort::trial(entry->move.straight));
      rank();
    }
    if (count == 0) ranked[0].assign(block, proposer.from, problem.rows.d);
    for (Index place = 0; place < 2; ++place) {
      if (std::isfinite(ranked[place].score))
        PathEm(block, problem, ranked[place]).run(count == 0 ? moving::Effort::polish() : moving::Effort::finalist());
    }
    ranked[2].score = HUGE_VAL;
    rank();
    PathMixture best = winner;
    best.assign(block, ranked[0], problem.rows.d);
    block.sync();
    block.once([&] {
      winner = best;
      complete = true;
    });
  }
};

}  // namespace driftmix::gpu
