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
