#!/usr/bin/env bash
# Installs what is missing of the named groups, and says so.
# Usage: setup.sh [build] [run] [test] [tools] [lint] [docs] [bundle] [kernels] [peers] [rivals]
set -euo pipefail
cd "$(dirname "$0")/.."

declare -A packages=(
  [build]=$(cat scripts/build-packages.txt)
  [run]="python3 python3-venv"
  [test]="python3 python3-venv python3-dev procps"
  [tools]="r-base-core r-cran-mgcv r-cran-mass r-cran-survival texlive-latex-recommended"
  [random123]="librandom123-dev"
  [docs]="python3 python3-venv"
  [lint]="python3 python3-venv python3-dev clang clang-format libclang-rt-dev"
  [bundle]="python3 patchelf binutils"
  [kernels]="python3 python3-venv binutils"
  [peers]="python3 python3-venv r-base-core r-cran-mgcv"
  [rivals]="r-base-core r-base-dev r-cran-remotes"
)
declare -A requirements=([run]=requirements.txt [test]=tests/requirements.txt [lint]=tests/requirements.txt
  [docs]=docs/requirements.txt [kernels]=harness/benchmarks/gpu/requirements.txt [peers]=harness/benchmarks/peers/requirements.txt)
# Ubuntu has Chromium only as a snap. There the browser tests run if it is installed, and are skipped otherwise.
if grep -qx 'ID=debian' /etc/os-release 2>/dev/null; then packages[tools]+=" chromium"; fi

# Older releases lack toml++, a recent Highway and Clang's run-time libraries.
check_system() {
  local name version
  read -r name version < <(sed -n 's/^\(ID\|VERSION_ID\)="\?\([^"]*\).*/\1 \2/p' "${OS_RELEASE:-/etc/os-release}" 2>/dev/null |
    sort | cut -d' ' -f2 | xargs) || true
  if [[ -n $version && ($name == debian && ${version%%.*} -lt 12 || $name == ubuntu && ${version%%.*} -lt 24) ]]; then
    echo "setup: building needs Debian 12, Ubuntu 24.04 or later, and this is $name $version." >&2
    echo "setup: install a wheel here, or build one from conda-forge's libraries with: make wheel" >&2
    exit 1
  fi
}

install_system_packages() {
  if ! command -v apt-get >/dev/null; then
    echo "setup: this is not Debian or Ubuntu. Install your system's equivalents of: $*" >&2
    return
  fi
  local missing=() root=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  echo "setup: installing ${missing[*]}" >&2
  if ((EUID != 0)); then
    command -v sudo >/dev/null || { echo "setup: as root, run: apt-get install ${missing[*]}" >&2; exit 1; }
    root=(sudo)
  fi
  "${root[@]}" apt-get update -qq
  "${root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

# Version 22 skips the libraries' headers, which halves its time. Not every system has it.
install_clang_tidy() {
  install_system_packages "$(apt-cache show clang-tidy-22 &>/dev/null && echo clang-tidy-22 || echo clang-tidy)"
}

install_python_packages() {
  local environment=$1 list=$2 stamp
  stamp="$environment/.installed-$(cat requirements.txt scripts/python-packages.txt "$list" | cksum | cut -d' ' -f1)"
  [[ -e $stamp ]] && return
  echo "setup: installing $list into $environment" >&2
  [[ -x $environment/bin/pip ]] || python3 -m venv "$environment"
  "$environment/bin/python" -m pip install --quiet --constraint scripts/python-packages.txt -r "$list"
  touch "$stamp"
}

# The R packages behind the rivals and the real data go into .renv, at the versions that made the results: from
# conda-forge where micromamba is installed, and otherwise from CRAN, for the system's R.
install_r_packages() {
  local stamp
  stamp=.renv/installed-$(cksum <scripts/r-packages.txt | cut -d' ' -f1)
  [[ -e $stamp ]] && return
  echo "setup: installing R packages into .renv" >&2
  # shellcheck disable=SC2046,SC2086 # The lists are meant to split into words.
  if command -v micromamba >/dev/null; then
    rm -rf .renv
    micromamba create --yes --quiet --prefix "$PWD/.renv" --channel conda-forge \
      r-base=4.5.3 $(tr 'A-Z-' 'a-z_' <scripts/r-packages.txt | sed 's/^/r-/; s/ /=/')
  else
    install_system_packages ${packages[rivals]}
    mkdir -p .renv/library
    R_LIBS=$PWD/.renv/library Rscript -e 'pins <- read.table("scripts/r-packages.txt", colClasses = "character")' \
      -e 'for (i in seq_len(nrow(pins))) remotes::install_version(pins[i, 1], pins[i, 2], upgrade = "never"); library(gamlss)'
  fi
  touch "$stamp"
}

for group in "$@"; do
  if [[ $group == rivals ]]; then
    install_r_packages
    continue
  fi
  [[ $group != build ]] || check_system
  # shellcheck disable=SC2086 # The list is meant to split into words.
  install_system_packages ${packages[$group]}
  [[ $group != lint ]] || install_clang_tidy
  if [[ -n ${requirements[$group]:-} ]]; then
    install_python_packages "$([[ $group == peers ]] && echo .venv-peers || echo .venv)" "${requirements[$group]}"
  fi
done
