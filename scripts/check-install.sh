#!/usr/bin/env bash
# Installs each named form (wheel, sdist, git) into a fresh environment outside the checkout,
# and runs it there. The wheel and the sdist hold the work tree; git gives the last commit.
set -euo pipefail
cd "$(dirname "$0")/.."

readonly ROOT=$PWD BIN=$PWD/.venv/bin

refuse() {
    echo "$0: $1" >&2
    exit 2
}

check() {
    local form=$1 folder source options=()
    folder=$(mktemp -d -p "$scratch")
    case $form in
    wheel)
        CARGO_TARGET_DIR=$ROOT/target/wheel "$BIN/maturin" build --release --locked \
            --interpreter "$BIN/python" --out "$folder"
        source=$(echo "$folder"/*.whl)
        ;;
    sdist)
        "$BIN/maturin" sdist --out "$folder"
        source=$(echo "$folder"/*.tar.gz)
        ;;
    git)
        source=git+$("$BIN/python" -c 'import pathlib; print(pathlib.Path.cwd().as_uri())')
        options=(--committed)
        ;;
    esac
    "$BIN/python" -m venv "$folder/venv"
    # Nothing built earlier may stand in for a file that this form lacks.
    (cd "$folder" && env -u CARGO_TARGET_DIR venv/bin/python -I -m pip install --quiet \
        --disable-pip-version-check "$source")
    "$folder/venv/bin/ledpanel" --version
    "$BIN/python" scripts/try_installed.py "${options[@]}" -- "$folder/venv/bin/python" -I
    echo "The $form form installs and runs"
}

[ $# -gt 0 ] || refuse "give one or more of: wheel, sdist, git"
for form; do
    [[ $form =~ ^(wheel|sdist|git)$ ]] || refuse "'$form' is not one of: wheel, sdist, git"
done
[ -x "$BIN/maturin" ] || refuse "maturin is missing: run \`make check-installs\`"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
for form; do
    check "$form"
done
