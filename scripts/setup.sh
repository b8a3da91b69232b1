#!/usr/bin/env bash
# SPDX-License-Identifier: Apache-2.0
# Usage: scripts/setup.sh GROUP...
# Installs what the groups lack, and says so first. System packages are listed in
# requirements/system.txt, and Python packages in requirements/GROUP.txt. With NO_INSTALL=1,
# without rights or without apt-get, it prints what is missing and how to install it, and fails.
# An optional package that cannot be had gets a note instead. The group "signoff" also needs a
# current Yosys, from conda-forge. "lint", and so the tests, need the llama.cpp of runtime/fetch.py.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

python=${PYTHON:-python3}
groups=" $* "
environments=()
system_missing=()
optional_missing=()
current_yosys=yosys=0.69

say() { printf '%s\n' "$@" >&2; }
fail() { say "lmul set-up: $1" && exit 1; }
have() { command -v "$1" >/dev/null; }

# Two runs at once would install into the same environment.
if have flock; then exec 9<scripts/setup.sh && { flock 9 || true; }; fi

probe() {
    case $1 in
    /*) compgen -G "$1" >/dev/null ;;
    \<*) ${CC:-cc} -E -x c - <<<"#include $1" >/dev/null 2>&1 ;;
    python:*) "$python" -c "import ${1#python:}" 2>/dev/null ;;
    *) have "$1" ;;
    esac
}

find_system_missing() {
    local what package wanted_by group
    system_missing=()
    optional_missing=() # "package | what is then missing"
    while read -r what package wanted_by; do
        [[ $what == \#* ]] && continue
        for group in ${wanted_by%%|*}; do
            [[ $groups == *" $group "* ]] || continue
            if probe "$what"; then
                :
            elif [[ $wanted_by == *\|* ]]; then
                optional_missing+=("$package |${wanted_by#*|}")
            else
                system_missing+=("$package")
            fi
            break
        done
    done <requirements/system.txt
}

# The requirement files of the groups that live in environment $1.
requirement_files() {
    local group home
    for group in $groups; do
        home=build/venv
        [[ $group == models ]] && home=build/venv-models
        if [[ $home == "$1" && -f requirements/$group.txt ]]; then
            echo "requirements/$group.txt"
        fi
    done
}

# The pins that environment $1 does not meet, on one line.
python_missing() {
    local pins
    # shellcheck disable=SC2046 # the file names hold no spaces
    pins=$(pins_in $(requirement_files "$1") | sort -u)
    # shellcheck disable=SC2086
    "$1/bin/python" scripts/unmet_pins.py $pins 2>/dev/null || echo $pins
}

pins_in() {
    local file first second
    for file; do
        while read -r first second; do
            case $first in
            -r) pins_in "requirements/$second" ;;
            *==*) echo "$first" ;;
            esac
        done <"$file"
    done
}

pip_arguments() {
    local file
    printf -- '-m pip install -c requirements/indirect%s.txt' "${1#build/venv}"
    for file in $(requirement_files "$1"); do printf -- ' -r %s' "$file"; done
}

# Prints why no system package can be installed, if so.
system_obstacle() {
    if ! have apt-get; then
        echo "this system has no apt-get (the names are Debian's; install their equivalents)"
    elif [[ -n $sudo ]] && ! { sudo -n true || { [[ -t 0 ]] && sudo -v; }; } 2>/dev/null; then
        echo "installing system packages needs root or sudo"
    fi
}

# Prints why something that is required cannot be installed, if so.
obstacle() {
    if [[ ${NO_INSTALL:-0} != 0 ]]; then
        echo "NO_INSTALL is set"
    elif [[ -n $conda_arguments ]] && ! have "$conda"; then
        echo "a current Yosys comes from conda-forge, which needs micromamba, mamba or conda"
    elif ((${#system_missing[@]})); then
        system_obstacle
    fi
}

refuse() {
    local environment
    say "Nothing was installed: $1. To install by hand, in this folder:"
    if ((${#system_missing[@]})); then
        say "  ${sudo:+sudo }apt-get install ${system_missing[*]}"
    fi
    for environment in ${environments[@]+"${environments[@]}"}; do
        say "  $python -m venv $environment && $environment/bin/python $(pip_arguments "$environment")"
    done
    [[ -z $conda_arguments ]] || say "  $conda $conda_arguments"
    exit 1
}

apt_install() {
    local apt=(${sudo:+sudo} env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    # One unreachable source fails the update, yet the packages may well be in another.
    [[ -n ${updated:-} ]] || "${apt[@]}" update >&2 || true
    updated=yes
    "${apt[@]}" install -y --no-install-recommends "$@" >&2
}

install_system() {
    apt_install "${system_missing[@]}" || fail "apt-get could not install ${system_missing[*]}"
    find_system_missing
    ((${#system_missing[@]} == 0)) || fail "still not found after installing: ${system_missing[*]}"
}

# One at a time, since apt-get installs nothing of a list with an unknown name. A package that it
# lacks is not asked for again until `make clean`.
install_optional() {
    local entry package
    for entry in "${optional_missing[@]}"; do
        package=${entry%% *}
        [[ ${NO_INSTALL:-0} == 0 && ! -e build/no-$package && -z $(system_obstacle) ]] || continue
        say "lmul set-up: installing $package, which is optional."
        apt_install "$package" || { mkdir -p build && : >"build/no-$package"; }
    done
    find_system_missing
    for entry in ${optional_missing[@]+"${optional_missing[@]}"}; do
        say "lmul set-up: going on without the package ${entry%% *}, so${entry#*|}."
    done
}

install_python() {
    if ! "$1/bin/python" -c 'import pip' 2>/dev/null; then
        "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
            fail "$python is older than 3.11; name a newer one with PYTHON=python3.11"
        "$python" -m venv --clear "$1"
    fi
    # shellcheck disable=SC2046
    "$1/bin/python" $(pip_arguments "$1") --quiet --disable-pip-version-check >&2 ||
        fail "pip could not install into $1"
}

sudo=
[[ $(id -u) == 0 ]] || sudo=yes

plan=()
for environment in build/venv build/venv-models; do
    [[ -n $(requirement_files $environment) ]] || continue
    missing=$(python_missing $environment)
    [[ -n $missing ]] || continue
    environments+=("$environment")
    plan+=("  Python packages, in $environment: $missing")
    [[ -x $environment/bin/python ]] || groups+="python "
done
conda=$(command -v micromamba || command -v mamba || command -v conda || echo micromamba)
conda_arguments=
if [[ $groups == *" signoff "* &&
    $(build/venv-yosys/bin/yosys -V 2>/dev/null) != "Yosys ${current_yosys#*=}"[\ +]* ]]; then
    conda_arguments="create -q -y -p ./build/venv-yosys --override-channels -c conda-forge $current_yosys"
    plan+=("  from conda-forge, in build/venv-yosys: $current_yosys")
fi
find_system_missing
if ((${#system_missing[@]})); then
    plan=("  system packages: ${system_missing[*]}" ${plan[@]+"${plan[@]}"})
fi

if ((${#plan[@]})); then
    say "lmul set-up: these are missing:" "${plan[@]}"
    reason=$(obstacle)
    [[ -z $reason ]] || refuse "$reason"
    say "Installing them now. (NO_INSTALL=1 only lists them.)"
    ((${#system_missing[@]} == 0)) || install_system
    for environment in ${environments[@]+"${environments[@]}"}; do
        install_python "$environment"
    done
    # shellcheck disable=SC2086
    [[ -z $conda_arguments ]] || "$conda" $conda_arguments >&2 ||
        fail "$conda could not install $current_yosys"
fi
((${#optional_missing[@]} == 0)) || install_optional
[[ $groups != *" lint "* ]] || build/venv/bin/python -m runtime.fetch

if [[ $groups == *" sim "* && $(verilator --version) =~ ^Verilator\ [0-4]\. ]]; then
    fail "Verilator 5 or later is needed, and this is $(verilator --version)"
fi
