# Sourced by the other scripts, from the root of the repository.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
venv=$CARGO_TARGET_DIR/venv
wheels=$CARGO_TARGET_DIR/wheels

# Installs system packages. The three arguments name them for apt, dnf and pacman.
install_packages() {
    local sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    if command -v apt-get >/dev/null; then
        echo "installing $1"
        $sudo apt-get update -qq && $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $1 >/dev/null
    elif command -v dnf >/dev/null; then
        $sudo dnf install -y $2
    elif command -v pacman >/dev/null; then
        $sudo pacman -S --noconfirm --needed $3
    else
        false
    fi || echo "could not install $1: the tests that need it will say that they were skipped" >&2
}

# Makes a Python environment with the development tools, and puts it on the path.
use_python_tools() {
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv python3 python
    [ -x "$venv/bin/pip" ] || python3 -m venv "$venv"
    "$venv/bin/pip" install -q -r python/requirements-dev.txt
    export PATH=$venv/bin:$PATH
}

build_wheel() {
    rm -rf "$wheels"
    maturin build -q --release --out "$wheels"
}

# The fuzz targets are a workspace of their own. This gives them the project's versions of all else.
lock_fuzz_crate() {
    cp Cargo.lock fuzz/Cargo.lock
}
