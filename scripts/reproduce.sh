#!/usr/bin/env bash
# Regenerates the results. Usage: reproduce.sh full|quick [PART...]; the parts are the functions below.
# Raw runs stay in build/, so an interrupted run resumes. Summaries and figures go to results/, or build/quick/.
set -euo pipefail
cd "$(dirname "$0")/.."

mode=$1
shift
driftmix=build/driftmix
work=build/work
results=results
[[ $mode == quick ]] && work=build/work-quick results=build/quick

# The full value, or the quick one.
size() { [[ $mode == quick ]] && echo "$2" || echo "$1"; }

publish() {
  rm -rf "${results:?}/$1"
  $driftmix report "$work/$1" --out "$results/$1" "${@:2}"
  cp "$work/$1/provenance.json" "$results/$1/"
}

study() {
  # The CPU by default, because the methods' times are among the results.
  $driftmix sweep "studies/$1.toml" --out "$work/$1" --device "${DEVICE:-cpu}" "${@:2}"
  publish "$1"
  cp "$work/$1"/{summary,by_time,paired,chosen,densities,failures}.csv "$results/$1/"
}

paper() { study paper --replicates "$(size 1000 2)"; }
beyond() { study beyond --replicates "$(size 1000 1)"; }
ensemble() { study ensemble --replicates "$(size 1000 1)"; }

data() {
  scripts/setup.sh rivals
  export PATH=$PWD/.renv/bin:$PATH R_LIBS=$PWD/.renv/library
  Rscript scripts/real_data.R build/data
}

# Only scores go to results/: the rows are not ours to publish.
real() (
  data
  $driftmix sweep studies/real.toml --out "$work/real" --device cpu
  publish real
  cp "$work/real"/{summary,scores,paired_scores,left_out,failures}.csv "$results/real/"
)

# It needs the development sets, with their list of peers, in DRIFTMIX_DATA.
auto() { .venv/bin/python benchmarks/auto_scores.py "$DRIFTMIX_DATA/real" "$results/auto"; }
targets() { auto; } # Its name in version 0.1.

cgm() {
  rm -rf "$work/cohort"
  $driftmix cgm simulate --subjects "$(size 120 30)" --weeks "$(size 26 8)" --out "$work/cohort"
  $driftmix cgm study "$work/cohort" --out "$work/cgm-synthetic" --tables-only
  publish cgm-synthetic
}

# The trial's readings are not ours to publish, so nothing about a single subject goes to results/.
jdrf() {
  $driftmix cgm study "$JDRF" --out "$work/cgm-jdrf"
  publish cgm-jdrf --aggregate
}

validation() {
  build/driftmix-validate trial "$(size 200 20)" "$results/validation/trial.csv"
  build/driftmix-validate groups "$(size 500 20)" "$results/validation/groups.csv"
  build/driftmix-validate coverage "$(size 30 2)" "$results/validation/coverage.csv"
}

# M, D, K and N are the sizes about which the costs are measured: M + 1 times, D values, K components and N paths.
costs() {
  local sizes=($((${M:-7} + 1)) "${D:-4}" "${K:-4}" "${N:-256}") out=$results/theory
  [[ -n ${M:-}${D:-}${K:-}${N:-} ]] && out=build/bench
  mkdir -p "$work/theory"
  # Repetitions in random order, so that a slow spell of the machine cannot spoil all of one benchmark's.
  build/driftmix-speed costs "${sizes[@]}" --benchmark_repetitions="$(size 3 1)" \
    --benchmark_enable_random_interleaving=true --benchmark_out="$work/theory/benchmarks.json" >/dev/null
  build/driftmix-speed joint "${sizes[@]}" >"$work/theory/joint.csv"
  .venv/bin/python -B plots complexity "$work/theory" "$out"
  cat "$out"/{exponents,joint}.md
  echo "the figure is $out/complexity.png" >&2
}

theory() {
  build/driftmix-validate rates "$(size 200 20)" "$work/theory/rates.csv"
  .venv/bin/python -B plots rates "$work/theory" "$results/theory"
  costs
}

parts=("$@")
if ((${#parts[@]} == 0)); then
  read -ra parts <<<"$(size 'paper beyond ensemble real cgm validation theory' 'paper cgm')${JDRF:+ jdrf}"
fi
started=()
for part in "${parts[@]}"; do
  echo "== $part" >&2
  if [[ $mode == quick ]]; then # Drawing takes one core, so the parts of a quick run overlap.
    "$part" &
    started+=($!)
  else
    "$part"
  fi
done
for job in "${started[@]}"; do wait "$job"; done
echo "the results are in $results/" >&2
