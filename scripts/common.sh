# Sourced by the other scripts: work from the project's root, in a scratch folder that is removed.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
root=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
if command -v ccache >/dev/null; then  # each scratch folder has another name, which must not count
  export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_NOHASHDIR=1
fi

# build NAME [CMAKE OPTION...]: configures and builds in $scratch/NAME, with warnings as errors.
build() {
  local folder=$scratch/$1
  shift
  cmake -S . -B "$folder" -G Ninja -DCMAKE_BUILD_TYPE=Release -DEEGENERGY_WERROR=ON \
    -DEEGENERGY_PYTHON=OFF -DEEGENERGY_SELFTEST=ON "$@" >/dev/null
  cmake --build "$folder" -j "$(nproc)" >"$folder/log" || { cat "$folder/log"; return 1; }
}

# The CMake options that add the extension, for the Python on the PATH.
with_python() {
  echo "-DEEGENERGY_PYTHON=ON -DPython_EXECUTABLE=$(command -v python)" \
    "-Dpybind11_DIR=$(python -m pybind11 --cmakedir)"
}

# requirements EXTRAS: what the package needs with these extras, as in `dev,docs`, one on each line.
requirements() {
  python3 - "$1" <<'PY'
import re, sys, tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
lines = [*project["dependencies"], f"eegenergy[{sys.argv[1]}]"]
for line in lines:
    if own := re.fullmatch(r"eegenergy\[(.*)\]", line):
        for extra in own[1].split(","):
            lines += project["optional-dependencies"][extra]
    else:
        print(line)
PY
}

# python_versions PLATFORM: the releases on conda-forge from 3.11 on, such as 3.14, the newest first.
python_versions() {
  micromamba search -c conda-forge --override-channels --platform "$1" --json 'python>=3.11' |
    grep -oP '"version": "\K3\.\d+(?=\.\d+")' | sort -Vru
}

# zig_tools: zig's compiler, archiver and indexer as programs for CMake, in the scratch folder.
zig_tools() {
  for tool in c++ ar ranlib; do
    printf '#!/bin/sh\nexec python -m ziglang %s "$@"\n' "$tool" >"$scratch/zig-$tool"
    chmod +x "$scratch/zig-$tool"
  done
}
