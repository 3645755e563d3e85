#!/usr/bin/env bash
# R CMD check of the package in r/, with this checkout's command. Any note or warning fails.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# An empty repository, so that the check asks no server.
mkdir -p src/contrib && touch src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$scratch'))" >profile
export R_PROFILE_USER=$scratch/profile

R CMD build "$checkout/r" >/dev/null
DRIFTMIX_COMMAND=$checkout/build/driftmix _R_CHECK_TESTS_NLINES_=30 R CMD check --no-manual driftmix_*.tar.gz
grep -qx 'Status: OK' driftmix.Rcheck/00check.log
