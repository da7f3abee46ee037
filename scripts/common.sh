# Sourced by the other scripts, from the root of the repository.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
venv=$CARGO_TARGET_DIR/venv
wheels=$CARGO_TARGET_DIR/wheels

# Mesa's device-selection layer prints errors where there is no desktop session.
[ -n "${XDG_RUNTIME_DIR:-}" ] || export NODEVICE_SELECT=1

# Installs system packages. The three arguments name them for apt, dnf and pacman.
install_packages() (
    # Scripts that run side by side take turns.
    exec 9<scripts/common.sh
    ! command -v flock >/dev/null || flock 9
    sudo=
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
)

# Installs software adapters, unless this coldlink command finds one on each API.
need_adapters() {
    [ "$(WGPU_BACKEND=vulkan,metal,dx12 "$1" devices --quiet | wc -l)" -gt 1 ] ||
        install_packages "mesa-vulkan-drivers libvulkan1" "mesa-vulkan-drivers vulkan-loader" "vulkan-swrast vulkan-icd-loader"
    [ "$(WGPU_BACKEND=gl "$1" devices --quiet | wc -l)" -gt 1 ] ||
        install_packages "libegl1 libegl-mesa0 libgl1-mesa-dri" "mesa-libEGL mesa-dri-drivers" mesa
}

find_chromium() {
    command -v chromium || command -v chromium-browser || command -v google-chrome
}

# Says that a check cannot run, which is a failure where COLDLINK_NO_SKIP is set.
skip() {
    echo "SKIPPED $1" >&2
    [ -z "${COLDLINK_NO_SKIP:-}" ]
}

# Runs the jobs of gpu-jobs.txt that match the pattern $1 by the command that follows, on the CPU and on the
# GPU, and fails if the bytes differ.
compare_gpu_jobs() (
    list=$(grep -v '^#' scripts/gpu-jobs.txt | grep -e "$1") || { echo "no GPU job matches $1" >&2; exit 1; }
    shift
    desk=$(mktemp -d)
    trap 'rm -rf "$desk"' EXIT
    cp examples/*.csv tests/saved/kitchen.model "$desk"
    cd "$desk"
    "$@" generate er --nodes 300 --links 9000 --quiet -o dense.tsv
    "$@" generate clustered --nodes 600 --links 2400 --quiet -o sparse.tsv
    "$@" generate ba --nodes 10100 --links 20200 --quiet -o large.tsv
    seq 0 30 599 >nodes.txt
    # A leaf of this star has too many wedges for workgroup memory.
    { cat sparse.tsv; seq 600 3600 | sed 's/^/1\t/'; } >hub.tsv
    status=0
    while read -r -u 3 backend job; do
        if "$@" $job --backend cpu --quiet -o cpu.tsv && "$@" $job --backend "$backend" --quiet -o gpu.tsv &&
            [ "$(wc -l <cpu.tsv)" -gt 1 ] && cmp cpu.tsv gpu.tsv; then
            echo "ok: $job --backend $backend"
        else
            echo "FAILED: $job --backend $backend"
            status=1
        fi
    done 3<<<"$list"
    exit $status
)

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
