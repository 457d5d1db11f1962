#!/usr/bin/env bash
# Runs the tests and a fuzzer on kernels built with bounds checks, AddressSanitizer and UBSan. Needs gcc on Linux.
#
#   tests/sanitizers/run.sh [PYTEST ARGUMENT...]      FUZZ_SEED and FUZZ_CASES choose other or more cases
set -euo pipefail
cd "$(dirname "$0")/../.."
venv=$PWD/.venv-sanitizers
work=$PWD/build/sanitizers
python=$venv/bin/python

if ! cmp -s pyproject.toml "$venv/installed"; then
    "${PYTHON:-python3}" -m venv "$venv"
    "$python" -m pip install --quiet --disable-pip-version-check tomli
    "$python" - > "$venv/requirements.txt" <<'PYTHON'
import tomli
with open("pyproject.toml", "rb") as file:
    project = tomli.load(file)
groups = project["build-system"]["requires"], project["project"]["dependencies"], project["dependency-groups"]["test"]
print(*(name for group in groups for name in group), sep="\n")
PYTHON
    "$python" -m pip install --quiet --disable-pip-version-check --requirement "$venv/requirements.txt"
    cp pyproject.toml "$venv/installed"
fi

# A copy, so that the kernels built in place stay as they are.
mkdir -p "$work"
find "$work" -mindepth 1 -maxdepth 1 ! -name build -exec rm -rf {} +
tar -c --exclude=./build --exclude='./.venv*' --exclude=./.git --exclude='*.so' --exclude=__pycache__ . | tar -x -C "$work"
cd "$work"
# Date each source by when its content last changed here. By its own date, an edit made during a build would be missed.
find ebcore -name '*.pyx' -o -name '*.pxd' -o -name '*.h' | while read -r source; do
    cmp -s "$source" "build/sources/$source" || install -D -m 644 "$source" "build/sources/$source"
    touch -r "build/sources/$source" "$source"
done

sanitize="-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
echo "Building the checked kernels; the log is $work/build.log"
CC=gcc CFLAGS="$sanitize -g1 -fno-omit-frame-pointer -fno-wrapv" LDFLAGS=$sanitize EBCORE_CHECKED=1 \
    "$python" setup.py --quiet build_ext --inplace > build.log 2>&1 || { cat build.log >&2; exit 1; }

# Findings go to files, so that one in a child process counts even if its test expects that process to fail.
mkdir findings
checked() {
    # ASan must come first, and needs the C++ library in view for the exceptions that SciPy and Matplotlib throw.
    # Python itself leaks at exit, and its own allocator would hide overruns of small buffers.
    LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so.6)" \
        ASAN_OPTIONS="detect_leaks=0:allocator_may_return_null=1:malloc_context_size=2:handle_abort=1:log_path=$work/findings/asan" \
        UBSAN_OPTIONS="print_stacktrace=1:abort_on_error=1:log_path=$work/findings/ubsan" \
        PYTHONMALLOC=malloc PYTHONPATH=$work "$python" "$@"
}
status=0
checked tests/sanitizers/fuzz.py --seed "${FUZZ_SEED:-1}" --cases "${FUZZ_CASES:-1000}" || status=1
# A failed bounds check in a function that cannot raise is only printed, unless the warning is made an error.
checked -m pytest --quiet --capture=sys -W error::pytest.PytestUnraisableExceptionWarning "$@" || status=1
if [ -n "$(ls findings)" ]; then
    cat findings/* >&2
    status=1
fi
[ "$status" = 0 ] && echo "The sanitizers found nothing." || echo "The run under sanitizers FAILED." >&2
exit "$status"
