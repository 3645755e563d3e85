#!/usr/bin/env bash
# Regenerates the results. Usage: reproduce.sh full|quick [PART...]; the parts are the functions below.
# Summaries and figures go to results/, or build/quick/. Raw runs stay in build/, as does a journal of the finished
# parts, so the same command resumes a run that was interrupted.
set -euo pipefail
cd "$(dirname "$0")/.."

mode=$1
shift
driftmix=build/driftmix
work=build/work
results=results
[[ $mode == quick ]] && work=build/work-quick results=build/quick
mkdir -p "$work"
journal=$work/journal

# Records what in the results was not regenerated, and why.
omit() { echo "  $results/$1: $2" >>"$journal/$part.omissions"; }

# The full value, or the quick one.
size() { [[ $mode == quick ]] && echo "$2" || echo "$1"; }

# Usage: publish NAME "TABLE..." [FLAG...]. The old results stay until the new ones are whole.
publish() {
  local new=$work/$1.new table
  rm -rf "$new"
  $driftmix report "$work/$1" --out "$new" "${@:3}"
  cp "$work/$1/provenance.json" "$new/"
  for table in $2; do
    [[ ! -e $work/$1/$table.csv ]] || cp "$work/$1/$table.csv" "$new/"
  done
  mkdir -p "$results"
  rm -rf "${results:?}/$1"
  mv "$new" "$results/$1"
}

study() {
  # The CPU by default, because the methods' times are among the results.
  $driftmix sweep "studies/$1.toml" --out "$work/$1" --device "${DEVICE:-cpu}" "${@:2}"
  publish "$1" "summary by_time paired chosen densities failures design_centiles design_rows"
}

paper() { study paper --replicates "$(size 100 2)"; }
beyond() { study beyond --replicates "$(size 1000 1)"; }
ensemble() { study ensemble --replicates "$(size 1000 1)"; }

# Per-time against joint fitting. Each figure varies one size, about the same centre.
joint() {
  local centre=(times=8 dim=4 n=256 components=4) axis score level others
  $driftmix sweep studies/joint.toml --out "$work/joint" --device cpu --replicates "$(size 1000 1)"
  rm -rf "$results/joint" && mkdir -p "$results/joint"
  cp "$work/joint"/{provenance.json,summary.csv} "$results/joint/"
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

data() {
  use_r_packages
  Rscript scripts/real_data.R build/data
}

sets_in() { [[ ! -e $1/scores.csv ]] || tail -n +2 "$1/scores.csv" | cut -d, -f1 | sort -u; }

# Only scores go to results/: the rows are not ours to publish. They never replace the scores of more data sets.
data_study() {
  local lacking
  $driftmix sweep "studies/$1.toml" --out "$work/$1" --device cpu
  lacking=$(comm -23 <(sets_in "$results/$1") <(sets_in "$work/$1") | xargs)
  if [[ -n $lacking ]]; then
    $driftmix report "$work/$1"
    omit "$1" "there is no data for $lacking, so the other sets' results are only in $work/$1"
    return
  fi
  publish "$1" "summary scores paired_scores left_out failures quoted"
}

real() {
  data
  data_study real
}

dynamics() {
  if [[ -e build/data/lv.csv || -e build/data/eb.csv || -n ${DRIFTMIX_DATA:-} ]]; then
    data_study dynamics
  else
    omit dynamics "there is no data; docs/results.md says how to get it"
  fi
}

drift() {
  local name
  for name in eb gom lv pbmc repressilator; do
    [[ -e build/data/$name.csv ]] || compgen -G "${DRIFTMIX_DATA:-build}/*/$name.csv" >/dev/null ||
      [[ -e ${DRIFTMIX_DATA:-build}/$name.csv ]] || { omit drift "there is no data for $name" && return; }
  done
  .venv/bin/python harness/benchmarks/drift_scores.py "$results/drift/seeds.csv"
}

auto() {
  [[ -e ${DRIFTMIX_DATA:-}/real/sets.csv ]] || { omit auto/peers.csv "DRIFTMIX_DATA has no real/sets.csv" && return; }
  .venv/bin/python harness/benchmarks/auto_scores.py "$DRIFTMIX_DATA/real" "$results/auto" peers
}

covariates() {
  local parts=(size)
  if [[ -e ${DRIFTMIX_DATA:-}/covariates/sets.csv ]]; then
    use_r_packages
    parts+=(scores)
  else
    omit covariates/scores.csv "DRIFTMIX_DATA has no covariates/sets.csv"
  fi
  .venv/bin/python -B harness/benchmarks/covariates.py "${DRIFTMIX_DATA:-.}/covariates" "$work/covariates" "$results/covariates" "${parts[@]}"
}

charts() { .venv/bin/python harness/benchmarks/auto_scores.py . "$results/auto" seeds bands rows; }

cgm() {
  rm -rf "$work/cohort"
  $driftmix cgm simulate --subjects "$(size 120 30)" --weeks "$(size 26 8)" --out "$work/cohort"
  $driftmix cgm study "$work/cohort" --out "$work/cgm-synthetic" --tables-only
  publish cgm-synthetic ""
}

# The trial's readings are not ours to publish, so nothing about a single subject goes to results/.
jdrf() {
  [[ -n ${JDRF:-} ]] || { omit cgm-jdrf "JDRF does not name the trial's folder; see docs/cgm.md" && return; }
  $driftmix cgm study "$JDRF" --out "$work/cgm-jdrf" --tables-only \
    --outcomes "$(find "$JDRF" -name tblALabHbA1c.csv -print -quit)" --outcome "LabA1cResult=Randomization,Phase 1: 26 week"
  publish cgm-jdrf "" --aggregate
}

# Its licence lets us publish single people's plots.
brist1d() {
  local readings=${DRIFTMIX_DATA:-}/cohorts/brist1d.csv.gz
  [[ -e $readings ]] || { omit cgm-brist1d "DRIFTMIX_DATA has no cohorts/brist1d.csv.gz" && return; }
  $driftmix cgm study "$readings" --end 182 --out "$work/cgm-brist1d" --tables-only
  publish cgm-brist1d ""
  $driftmix cgm forecast "$readings" --out "$work/cgm-forecast" >/dev/null
  cp "$work/cgm-forecast/figures/forecast.png" "$results/cgm-brist1d/figures/"
  build/driftmix-validate next-week "$readings" "$results/cgm-brist1d/forecasts.csv"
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
  .venv/bin/python -B plots complexity "$work/theory" "$out"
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
  .venv/bin/python -B plots rates "$work/theory" "$results/theory"
  costs
}

scaling() {
  scripts/setup.sh test
  .venv/bin/python harness/benchmarks/scaling.py "$results/speed"
}

peer_speed() {
  scripts/setup.sh peers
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
    .venv/bin/python harness/benchmarks/gpu/machine_code.py "$results/speed/cuda-kernels.csv"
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
  DRIFTMIX_PYTHON=$PWD/.venv-peers/bin/python \
    $driftmix sweep harness/benchmarks/peers/peers.toml --device cpu --out "$work/$1" "${@:2}"
  mkdir -p "$results/$1"
  cp "$work/$1"/{summary.csv,provenance.json} "$results/$1/"
}

peers() {
  scripts/setup.sh peers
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
  request="${parts[*]}|${DRIFTMIX_DATA:-}|${JDRF:-}|${DEVICE:-}|${M:-},${D:-},${K:-},${N:-}|$(state_of_sources)"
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

times_of_parts() {
  echo part,seconds
  for part in "${parts[@]}"; do echo "$part,$(<"$journal/$part.seconds")"; done
}

all="paper joint authors beyond ensemble centiles real dynamics drift auto charts covariates cgm jdrf brist1d inference validation theory"
all+=" scaling peer_speed drift_speed peers gpu"
read -ra parts <<<"${*:-$(size "$all" "paper cgm${JDRF:+ jdrf}")}"
for part in "${parts[@]}"; do
  [[ " $all data costs " == *" $part "* ]] || { echo "there is no part '$part'; there are: $all" >&2 && exit 2; }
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
echo "the results are in $results/" >&2
omissions=$(cat "$journal"/*.omissions)
[[ -z $omissions ]] || printf 'not regenerated:\n%s\n' "$omissions" >&2
for part in "${parts[@]}"; do is_finished "$part" || exit 1; done
[[ ${parts[*]} != "$all" ]] || times_of_parts >"$results/speed/reproduce.csv"
rm -r "$journal"
