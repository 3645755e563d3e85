#!/usr/bin/env bash
# Shows that two builds give the same numbers, as they must after a change that only moves code.
# Usage: same_outputs.sh OLD_COMMAND NEW_COMMAND. Timings and provenance are left out.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Keeps what a command prints, and its exit status.
keep() {
  local name=$1 status=0
  "$driftmix" "${@:2}" >"$name.out" 2>"$name.err" || status=$?
  echo "exit $status" >>"$name.err"
  sed -i '/ elapsed, about /d; s/^fitted in .* s with/fitted with/' "$name.err"
}

drop_timings() {
  python3 - "$@" <<'END'
import csv, sys
for path in sys.argv[1:]:
    with open(path) as file:
        rows = list(csv.reader(file))
    kept = [i for i, name in enumerate(rows[0]) if not name.startswith("fit_seconds")]
    with open(path, "w") as file:
        csv.writer(file).writerows([row[i] for i in kept] for row in rows)
END
}

record_models() {
  keep methods methods
  keep scenarios scenarios
  keep simulate-1 simulate --n 60 --out 1.csv
  keep simulate-4 simulate --scenario fixed --dim 4 --n 40 --out 4.csv
  awk -F, 'NR == 1 { print "day,who,level" } NR > 1 { printf "2025-03-%02d,p%d,%s\n", 10 * $1 + 1.5, NR % 7, $2 }' \
    1.csv >dated.csv
  for method in node node-published mmdfit moving kde maf maf-mog gamlss smooth nsf auto; do
    for dim in 1 4; do
      local model=$method-$dim
      keep "fit-$model" fit $dim.csv --method $method --out "$model.json"
      keep "eval-$model" eval "$model.json" $dim.csv --what logpdf
      keep "sample-$model" sample "$model.json" --at 0.1,0.55 --n 5
      keep "quantile-$model" quantile "$model.json" --at 0.1,0.55 --p 0.03,0.5
      keep "weights-$model" weights "$model.json" --at 0.1,0.55
      keep "components-$model" components "$model.json" --at 0.55
    done
  done
  keep fit-robust fit 4.csv --method moving --set loss=mmd --out robust.json
  keep fit-dated fit dated.csv --method moving --window 2d --out dated.json
  keep eval-dated eval dated.json dated.csv --what cdf
  keep quantile-dated quantile dated.json --at 2025-03-04 --p 0.5
  keep outside quantile dated.json --at 2026-03-04 --p 0.5
  keep plot plot dated.json dated.csv --out dated.png
}

record_facts() {
  awk -F, 'NR == 1 { print "t,y,who,arm,share,n" }
    NR > 1 { printf "%s,%s,p%d,%s,%s,%d\n", $1, ($2 < 2 ? 2 : $2), NR % 12, (NR % 2 ? "a" : "b"), 0.5 + NR % 3, 1 + NR % 3 }' \
    1.csv >facts.csv
  local -A facts=([bounds]="--support 2,inf" [period]="--period 1.1" [subjects]="--subject who" [groups]="--group arm"
    [all]="--group arm --subject who --support 2,inf" [relative]="--row-weights share" [counts]="--row-weights n")
  for fact in "${!facts[@]}"; do
    for method in node moving auto; do
      # shellcheck disable=SC2086 # The flags are meant to split into words.
      keep "fit-$method-$fact" fit facts.csv --values y --method $method ${facts[$fact]} --out "$method-$fact.json"
      keep "eval-$method-$fact" eval "$method-$fact.json" facts.csv --what z
      keep "sample-$method-$fact" sample "$method-$fact.json" --at 0.1,0.55 --n 5
      keep "weights-$method-$fact" weights "$method-$fact.json" --at 0.1,0.55
    done
  done
  keep subject-weights weights node-all.json --at 0.5 --all-subjects
  keep plot-groups plot node-all.json facts.csv --out groups.png
  keep diagnose diagnose moving-bounds.json facts.csv --subject who --out diagnosis
  keep bands-groups bands facts.csv --values y --group arm --set components=3 --at 0.5 --p 0.5 --replicates 5
  keep compare-groups compare facts.csv --values y --group arm --methods mmdfit,kde --out compare-groups
  keep test test facts.csv --values y --group arm --subject who
  rm diagnosis/report.html
  drop_timings compare-groups/by_group.csv
}

record_assessments() {
  keep bands-quantiles bands dated.csv --method kde --at 2025-03-04 --p 0.1,0.9 --replicates 9
  keep bands-weights bands 1.csv --set components=3 --at 0.5 --replicates 5 --block-rows 5
  keep bands-densities bands 1.csv --method gamlss --points 1.csv --replicates 9
  keep region region 1.csv --method moving --level 0.9 --at 0.2,0.8
  keep region-points region 4.csv --method kde --points 4.csv
  keep compare-1 compare dated.csv --methods moving,kde,gamlss --out compare-1
  keep compare-4 compare 4.csv --methods kde,gamlss --out compare-4
  keep check check kde
  drop_timings compare-*.out compare-*/ranking.csv
  rm -r compare-*/{tables,report.html}
}

record_studies() {
  keep sweep sweep paper --replicates 1 --shard 1/4 --device cpu --out sweep
  keep run run paper --scenario merged --method node --dim 10 --n 20
  drop_timings sweep/{timings,summary,paired}.csv
  rm -r sweep/runs
  keep cgm-simulate cgm simulate --subjects 12 --weeks 3 --out cohort
  keep cgm-metrics cgm metrics cohort --subjects synthetic-1,synthetic-2
  keep cgm-study cgm study cohort --out trial
  rm trial/report.html
  for export in "$checkout"/tests/data/cgm/*.*; do keep "cgm-read-${export##*/}" cgm read "$export"; done
}

record() {
  driftmix=$(realpath "$1")
  mkdir "$scratch/$2"
  cd "$scratch/$2"
  record_models
  record_facts
  record_assessments
  record_studies
}

record "$1" old &
(record "$2" new)
wait $!
python3 "$checkout/scripts/same_numbers.py" "$scratch/old" "$scratch/new"
