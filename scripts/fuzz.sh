#!/usr/bin/env bash
# Fuzzes each reader in turn. Usage: fuzz.sh SECONDS [READER...]. Corpora and faulty inputs go to build-fuzz/.
set -euo pipefail
cd "$(dirname "$0")/.."
shopt -s extglob

declare -A seeds=(
  [table]="tests/fuzz/seeds/table* tests/data/misread/tables/* tests/data/ordinary/tables/!(expected).@(csv|dat)"
  [export]="tests/data/cgm/!(expected.csv) tests/data/misread/cgm/!(expected).* tests/data/ordinary/cgm/!(expected*).*"
  [archive]="tests/fuzz/seeds/*.zip tests/fuzz/seeds/*.xlsx tests/data/ordinary/tables/*.xlsx"
  [workbook]="tests/fuzz/seeds/workbook-*"
  [roster]="tests/fuzz/seeds/roster.csv tests/data/misread/rosters/!(readings).csv"
  [components]="tests/fuzz/seeds/components.csv"
  [model]="tests/data/v*/*.json"
  [study]="studies/*.toml tests/data/v1/study.toml"
)
readers=("${@:2}")
((${#readers[@]})) || readers=("${!seeds[@]}")

for reader in "${readers[@]}"; do
  corpus=build-fuzz/corpus/$reader
  mkdir -p "$corpus"
  # Named by their paths, as the samples of different versions share their names.
  for seed in ${seeds[$reader]}; do cp "$seed" "$corpus/${seed//\//-}"; done
  # Short inputs run far more often, and only a model or an archive needs to be whole.
  FUZZ_READER=$reader ASAN_OPTIONS=malloc_context_size=0 build-fuzz/driftmix-fuzz "$corpus" -max_total_time="$1" \
    -max_len="$([[ $reader == @(model|archive) ]] && echo 30000 || echo 1000)" -timeout=20 -rss_limit_mb=2048 \
    -dict=tests/fuzz/words.dict -artifact_prefix="build-fuzz/$reader-" 2>"$corpus.log" ||
    { tail -n 60 "$corpus.log"; exit 1; }
  echo "$reader: $(grep '^Done' "$corpus.log")"
done
