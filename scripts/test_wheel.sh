#!/usr/bin/env bash
# Uses a wheel in a root that holds only the C library and a Python. Usage: test_wheel.sh WHEEL PYTHON_VERSION
set -euo pipefail
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
unset CXX CMAKE_PREFIX_PATH LD_LIBRARY_PATH

# The environment has the same path inside the root and outside it.
prefix=$root/python
micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge "python=$2" pip
"$prefix/bin/python" -m pip install --quiet --no-compile --only-binary :all: "$1"
if find "$prefix/lib" -maxdepth 1 | grep -E 'lib(tbb|fmt|hwy|zip)'; then
  echo "the test's environment is not bare" >&2
  exit 1
fi
mkdir -p "$root/bare/tmp" "$root/bare/proc" "$root/bare/dev" "$root/bare$root"
mv "$prefix" "$root/bare$root/"
libraries=$(dirname "$(ldd /bin/sh | awk '/libc\.so/ { print $3 }')")
loader=$(ldd /bin/sh | awk '/ld-linux/ { print $1 }')
cp --parents -L "$loader" "$libraries"/lib{c.so.6,m.so.6,dl.so.2,pthread.so.0,rt.so.1,util.so.1,stdc++.so.6,gcc_s.so.1,z.so.1,expat.so.1} "$root/bare"

cat >"$root/bare/tmp/use.py" <<'END'
import subprocess, sys
from pathlib import Path
import driftmix

driftmix.simulate("skew", n=40).to_csv("/tmp/rows.csv", index=False)
model = driftmix.fit("/tmp/rows.csv", method="auto")
command = Path(sys.executable).with_name("driftmix")
subprocess.run([command, "fit", "/tmp/rows.csv", "--method", "auto", "--out", "/tmp/model.json"], check=True)
subprocess.run([command, "plot", "/tmp/model.json", "/tmp/rows.csv", "--out", "/tmp/model.png"], check=True)
assert driftmix.load("/tmp/model.json").quantile(0.5, 0.9) == model.quantile(0.5, 0.9)
print("the wheel works in a bare root")
END
unshare --map-root-user --mount sh -c 'mount --rbind /proc "$1/proc" && mount --rbind /dev "$1/dev" &&
  HOME=/tmp exec chroot "$1" "$2/bin/python" /tmp/use.py' sh "$root/bare" "$prefix"
