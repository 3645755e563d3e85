#!/usr/bin/env bash
# Runs the paper's study from build/bundle with an empty environment, in a root that holds nothing else, and then in one
# with only a C library. Usage: test_bundle.sh [FLAGS OF THE SWEEP]
set -euo pipefail
cd "$(dirname "$0")/.."
flags=("$@")
(($#)) || flags=(--replicates 1 --sizes 20)
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT

mebibytes=$(du -sm --apparent-size build/bundle | cut -f1)
((mebibytes < 40)) || { echo "the bundle has $mebibytes MiB" >&2 && exit 1; }
mkdir "$root"/{tmp,proc,dev}
cp -r build/bundle "$root/a: bundle"
build/driftmix sweep paper "${flags[@]}" --device cpu --out "$root/expected" 2>/dev/null

bare() {
  unshare --map-root-user --mount sh -c 'mount --rbind /proc "$0/proc" && mount --rbind /dev "$0/dev" &&
    exec env -i "$(PATH=$PATH:/usr/sbin command -v chroot)" "$0" "$@"' "$root" "$@" sweep paper "${flags[@]}" --device cpu --out /tmp/out
  cmp "$root/tmp/out/errors.csv" "$root/expected/errors.csv"
  rm -r "$root/tmp/out"
}

if unshare --map-root-user --mount true; then
  bare "/a: bundle/bin/ld.so" --library-path '$ORIGIN/../lib/libc' "/a: bundle/bin/driftmix"
  # shellcheck disable=SC2046
  cp --parents -L $(ldd build/driftmix | grep -oE '/\S*/(libc|libm|ld-linux[^ ]*)\.so\.[0-9]') "$root"
  bare "/a: bundle/bin/driftmix"
  echo "the bundle works in a bare root"
else
  echo "skipped the bare root, as this user cannot make a mount namespace"
fi

cd "$root"
env -i "a: bundle/bin/driftmix-own-libc" --version
rehearse=(env -i "a: bundle/bin/bench-gpu" timings --device emulated --replicates 1 --sizes 6)
"${rehearse[@]}" --parts check
"${rehearse[@]}" --parts kernels 2>&1 | tee said
grep -q "check: done before" said
grep -q "MmdFit<10, true>" timings/gpu-kernels.csv
echo "the bundle's benchmark runs and resumes"
