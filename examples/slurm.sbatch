#!/bin/bash
# One study as a job array. From the checkout:
#   job=$(sbatch --parsable examples/slurm.sbatch)
#   sbatch --dependency=afterok:$job --wrap 'build/driftmix merge shards/* --out out/paper'
# A task that is pre-empted or out of time resumes when it is submitted again.
#SBATCH --job-name=driftmix
#SBATCH --array=1-16
#SBATCH --cpus-per-task=4
#SBATCH --mem=4G
#SBATCH --time=01:00:00
#SBATCH --requeue
set -euo pipefail

shards=${SHARDS:-16} # Not the array's size, which shrinks when only some tasks are submitted again.
exec "${DRIFTMIX:-build/driftmix}" sweep "${STUDY:-studies/paper.toml}" --out "shards/$SLURM_ARRAY_TASK_ID" \
  --shard "$SLURM_ARRAY_TASK_ID/$shards" --threads "$SLURM_CPUS_PER_TASK"
