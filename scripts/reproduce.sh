#!/usr/bin/env bash
# Regenerates the results. Usage: reproduce.sh full|paper|quick [PART...]; the parts are the functions below.
# They go to results/, or build/quick/. Whole runs stay in build/, as does a journal of the finished parts, so the same
# command resumes a run that was interrupted.
set -euo pipefail
cd "$(dirname "$0")/.."

mode=$1
shift
driftmix=build/driftmix
python=.venv/bin/python
unset DRIFTMIX_DATA # Every published figure comes from the files of `make data`.
export PYTHONDONTWRITEBYTECODE=1
work=build/work
results=results
[[ $mode == quick ]] && work=build/work-quick results=build/quick
mkdir -p "$work"
journal=$work/journal

# Records what in the results was not regenerated, and why.
omit() { echo "  $results/$1: $2" >>"$journal/$part.omissions"; }

# The full value, or the quick one.
size() { [[ $mode == quick ]] && echo "$2" || echo "$1"; }

# Usage: replace NAME, with NAME.new. The old results stay until the new ones are whole.
replace() {
  mkdir -p "$results"
  rm -rf "${results:?}/$1"
  mv "$work/$1.new" "$results/$1"
}

# Usage: sweep NAME STUDY [FLAG...]. It leaves NAME.new, and records how the runs agree with the published ones.
sweep() {
  # The CPU by default, because the methods' times are among the results.
  $driftmix sweep "$2" --out "$work/$1" --device "${DEVICE:-cpu}" "${@:3}"
  rm -rf "$work/$1.new"
  $python -m scripts.replication.publish "$work/$1" "$work/$1.new"
  [[ $mode == quick ]] ||
    echo "  $1 $($python -m scripts.replication.agreement "results/$1" "$work/$1")" >"$journal/$1.agreement"
}

# The report is drawn from what is published, so anyone can draw it again.
study() {
  sweep "$1" "studies/$1.toml" "${@:2}"
  $driftmix report "$work/$1.new"
  replace "$1"
}

# Of a trial, only the report is published.
trial() {
  $driftmix cgm study "${@:2}" --out "$work/$1" --tables-only
  rm -rf "$work/$1.new"
  $driftmix report "$work/$1" --out "$work/$1.new"
  cp "$work/$1/provenance.json" "$work/$1.new/"
  replace "$1"
}

paper() { study paper --replicates "$(size 100 2)"; }
beyond() { study beyond --replicates "$(size 1000 1)"; }
ensemble() { study ensemble --replicates "$(size 1000 1)"; }

# Per-time against joint fitting. Each figure varies one size, about the same centre.
joint() {
  local centre=(times=8 dim=4 n=256 components=4) axis score level others
  sweep joint studies/joint.toml --replicates "$(size 1000 1)"
  replace joint
  for axis in times dim n components; do
    others=()
    for level in "${centre[@]}"; do [[ $level == "$axis"=* ]] || others+=(--where "$level"); done
    for score in fit_seconds path_divergence; do
      $driftmix figure "$work/joint" --x $axis --y $score "${others[@]}" --out "$results/joint/$score-$axis.png"
    done
  done
}

authors() { study authors --replicates "$(size 1000 1)"; }

use_r_packages() {
  scripts/setup.sh rivals
  export PATH=$PWD/.renv/bin:$PATH R_LIBS=$PWD/.renv/library
}

centiles() {
  use_r_packages
  study centiles --replicates "$(size 1000 1)"
}

# Usage: data [SET...]. A part that cannot get its sets fails, and its published results stay.
data() {
  use_r_packages
  $python -m scripts.data build/data "$@"
}

sets_of() { $python -c 'import sys, tomllib; print(*tomllib.load(open(sys.argv[1], "rb"))["datasets"])' "studies/$1.toml"; }

# shellcheck disable=SC2046 # The names are meant to split into words.
study_of_data() {
  data $(sets_of "$1")
  DEVICE=cpu study "$1"
}
real() { study_of_data real; }
dynamics() { study_of_data dynamics; }

covariates() {
  data bikes carotene censored counts hdl houses maths pigs wages weight
  $python harness/benchmarks/covariates.py build/data "$work/covariates" "$results/covariates"
}

panels() {
  data cortex
  $python harness/benchmarks/panels.py build/data "$results/panels"
}

charts() { $python harness/benchmarks/auto_scores.py "$results/auto"; }

cgm() {
  rm -rf "$work/cohort"
  $driftmix cgm simulate --subjects "$(size 120 30)" --weeks "$(size 26 8)" --out "$work/cohort"
  trial cgm-synthetic "$work/cohort"
}

# The paper's own trial is released only on request, so its report stays in build/.
jdrf() {
  $driftmix cgm study "${JDRF:?name the folder of the trial; see docs/cgm.md}" --out "$work/cgm-jdrf" \
    --outcomes "$(find "$JDRF" -name tblALabHbA1c.csv -print -quit)" --outcome "LabA1cResult=Randomization,Phase 1: 26 week"
}

# Its licence lets us publish single people's plots.
brist1d() {
  local readings=build/data/brist1d.csv
  data brist1d
  trial cgm-brist1d $readings --end 182
  $driftmix cgm forecast $readings --out "$work/cgm-forecast" >/dev/null
  cp "$work/cgm-forecast/figures/forecast.png" "$results/cgm-brist1d/figures/"
  build/driftmix-validate next-week $readings "$results/cgm-brist1d/forecasts.csv"
  echo "These results are from BrisT1D-Open (James and others, 2025, doi:10.5523/bris.33z5jc8fa6tob21ptrugzqog08; CC BY 4.0)." \
    >"$results/cgm-brist1d/README.md"
}

inference() {
  build/driftmix-validate groups "$(size 500 20)" "$results/validation/groups.csv"
  build/driftmix-validate dependent "$(size 30 2)" "$results/validation/dependent.csv"
  build/driftmix-validate forecasts "$(size 30 2)" "$results/validation/forecasts.csv"
}

validation() {
  build/driftmix-validate trial "$(size 200 20)" "$results/validation/trial.csv"
  build/driftmix-validate coverage "$(size 30 2)" "$results/validation/coverage.csv"
}

# M, D, K and N are the sizes about which the costs are measured: M + 1 times, D values, K components and N paths.
costs() {
  local sizes=($((${M:-7} + 1)) "${D:-4}" "${K:-4}" "${N:-256}") score out=$results/theory
  [[ -n ${M:-}${D:-}${K:-}${N:-} ]] && out=build/bench
  mkdir -p "$work/theory"
  # Repetitions in random order, so that a slow spell of the machine cannot spoil all of one benchmark's.
  build/driftmix-speed costs "${sizes[@]}" --benchmark_repetitions="$(size 3 1)" \
    --benchmark_enable_random_interleaving=true --benchmark_out="$work/theory/benchmarks.json" >/dev/null
  $python plots complexity "$work/theory" "$out"
  rm -rf "$work/bench"
  cat >"$work/bench.toml" <<END
scenarios = "paths"
methods = ["mmdfit", "joint"]
times = ${sizes[0]}
dims = ${sizes[1]}
sizes = ${sizes[3]}
replicates = 5
scenario.paths = { options = { clusters = ${sizes[2]} }, grid = { correlation = [0, 0.8] } }
method.mmdfit.options = { components = ${sizes[2]}, covariance = "full" }
method.joint.options = { components = ${sizes[2]}, covariance = "full" }
END
  $driftmix sweep "$work/bench.toml" --out "$work/bench" --device cpu
  for score in fit_seconds relative_l2 path_divergence; do
    $driftmix table "$work/bench" --y $score --out "$work/bench/$score.md"
    printf '%s\n\n%s\n\n' "$score" "$(<"$work/bench/$score.md")"
  done >"$out/joint.md"
  cat "$out"/{exponents,joint}.md
  echo "the figure is $out/complexity.png" >&2
}

theory() {
  build/driftmix-validate rates "$(size 200 20)" "$work/theory/rates.csv"
  $python plots rates "$work/theory" "$results/theory"
  costs
}

scaling() {
  scripts/setup.sh test
  data pbmc
  $python harness/benchmarks/scaling.py "$results/speed"
}

peer_speed() {
  scripts/setup.sh peers
  use_r_packages
  mkdir -p "$results/speed"
  .venv-peers/bin/python harness/benchmarks/peers/speed.py "$results/speed/peers.csv"
}

drift_speed() {
  scripts/setup.sh peers
  mkdir -p "$results/speed"
  .venv-peers/bin/python harness/benchmarks/peers/drift_training.py "$results/speed/drift.csv"
}

gpu() {
  mkdir -p "$results/speed"
  if command -v nvcc >/dev/null; then
    scripts/setup.sh kernels
    $python harness/benchmarks/gpu/machine_code.py "$results/speed/cuda-kernels.csv"
  else
    omit speed/cuda-kernels.csv "there is no CUDA compiler"
  fi
  command -v nvidia-smi >/dev/null || { omit speed/gpu.csv "there is no GPU" && return; }
  make bundle
  local folder
  folder=$work/gpu-$(cksum <build/bundle/bin/driftmix | cut -d' ' -f1) # Only the same program resumes.
  build/bundle/bin/bench-gpu "$folder"
  cp "$folder"/gpu*.csv "$results/speed/"
}

beside_libraries() {
  DEVICE=cpu DRIFTMIX_PYTHON=$PWD/.venv-peers/bin/python sweep "$1" harness/benchmarks/peers/peers.toml "${@:2}"
  replace "$1"
}

peers() {
  scripts/setup.sh peers
  use_r_packages
  beside_libraries peers --methods kde,scipy,maf,nflows,gamlss,mgcv
  beside_libraries peers-spline --methods nsf,nflows-spline --replicates 2
}

# A checksum of all that the results depend on.
state_of_sources() {
  local apart=(-path './.*' -o -path './build*' -o -path ./results -o -path ./docs -o -path ./tests -o -name __pycache__)
  find . \( "${apart[@]}" \) -prune -o -type f ! -name '*.md' -print0 | sort -z | xargs -0 cat | cksum
}

# Keeps the journal only if it is of the same request and the same sources.
open_journal() {
  local request
  request="${parts[*]}|${JDRF:-}|${DEVICE:-}|${M:-},${D:-},${K:-},${N:-}|$(state_of_sources)"
  [[ -e $journal/request && $(<"$journal/request") == "$request" ]] || rm -rf "$journal"
  mkdir -p "$journal"
  echo "$request" >"$journal/request"
}

is_finished() { [[ -e $journal/$1.seconds ]]; }

# A part that fails stops there, and the others go on.
attempt() {
  local part=$1 start=$SECONDS
  is_finished "$part" && echo "== $part was finished before" >&2 && return
  echo "== $part" >&2
  : >"$journal/$part.omissions"
  set +e
  (
    set -e
    "$part"
  )
  local status=$?
  set -e
  if ((status == 0)); then
    echo $((SECONDS - start)) >"$journal/$part.seconds"
  else
    echo "  the part $part failed, with the message above" >>"$journal/$part.omissions"
  fi
}

# Each part keeps the time of its last whole run.
times_of_parts() {
  echo part,seconds
  for part in $all; do
    if is_finished "$part"; then echo "$part,$(<"$journal/$part.seconds")"; else grep -s "^$part," "$1" || true; fi
  done
}

of_paper="paper theory joint authors cgm brist1d"
all="$of_paper beyond ensemble centiles real dynamics covariates panels charts inference validation"
all+=" scaling peer_speed drift_speed peers gpu"
declare -A usual=([full]=$all [paper]=$of_paper [quick]="paper cgm")
read -ra parts <<<"${*:-${usual[$mode]}${JDRF:+ jdrf}}"
for part in "${parts[@]}"; do
  [[ " $all data costs jdrf " == *" $part "* ]] || { echo "there is no part '$part'; there are: $all" >&2 && exit 2; }
done
open_journal
for part in "${parts[@]}"; do
  if [[ $mode == quick ]]; then # Drawing takes one core, so the parts of a quick run overlap.
    attempt "$part" &
  else
    attempt "$part"
  fi
done
wait
has_failed=0
for part in "${parts[@]}"; do is_finished "$part" || has_failed=1; done
if [[ $mode != quick && " $all " == *" ${parts[0]} "* ]]; then
  mkdir -p "$results/speed"
  times_of_parts "$results/speed/reproduce.csv" >"$work/times.csv"
  mv "$work/times.csv" "$results/speed/reproduce.csv"
  echo "the results are in $results/. Beside the published ones:"
  find "$journal" -name '*.agreement' -exec cat {} + | sort
  $python -m scripts.replication.quoted || echo "Times differ between machines, and the figures made from them too."
fi >&2
[[ $mode != quick ]] || echo "the results are in $results/; they have too few replicates for verdicts" >&2
omissions=$(cat "$journal"/*.omissions)
[[ -z $omissions ]] || printf 'not regenerated:\n%s\n' "$omissions" >&2
((has_failed == 0)) || exit 1
rm -r "$journal"
