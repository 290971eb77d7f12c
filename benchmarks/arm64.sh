#!/usr/bin/env bash
# Compile the kernels for 64-bit ARM and run their tests there, under QEMU. It says nothing of speed.
# Needs Debian 12 with qemu-user, and `make test`'s environment. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD/.venv-arm64

if [ ! -e "$root/.ready" ]; then
    mkdir -p "$root"/apt/{lists,archives}/partial
    touch "$root/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o Dir::State="$root/apt" -o Dir::State::status="$root/apt/status" -o Dir::Cache="$root/apt")
    "${apt[@]}" update
    "${apt[@]}" install -y --download-only --no-install-recommends python3.11 libstdc++6
    for package in "$root"/apt/archives/*.deb; do dpkg -x "$package" "$root"; done
    .venv/bin/python -m pip install --quiet --target "$root/packages" --only-binary :all: \
        --platform=manylinux{2014,_2_{26,27,28}}_aarch64 . pytest hypothesis
    rm -r "$root/packages/nengo_binloc"  # the checkout's is tested
    touch "$root/.ready"
fi

PYTHONPATH=$PWD:$root/packages NUMBA_CACHE_DIR=$root/kernels \
    qemu-aarch64 -cpu cortex-a72 -L "$root" "$root/usr/bin/python3.11" -m pytest "$@" \
    tests/backends/native tests/frontend tests/released/test_answers.py \
    tests/localizer/test_tracker.py tests/models/duplex/test_light.py
