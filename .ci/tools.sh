# shellcheck shell=bash
# How the scripts of this folder get their tools, on Debian or Ubuntu. They source it from the root of the checkout.

build_dir=$(realpath -m "${CARGO_TARGET_DIR:-target}")
cache=${XDG_CACHE_HOME:-$HOME/.cache}/protosniff-ci
mkdir -p "$cache/bin" "$build_dir"
export PATH=$cache/bin:$PATH

fail() {
    echo "$0: $*" >&2
    exit 1
}

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo -E "$@"; fi; }

update_package_lists() {
    [ -n "${PACKAGE_LISTS_ARE_FRESH:-}" ] || as_root apt-get update -qq
    export PACKAGE_LISTS_ARE_FRESH=1
}

# install_packages PACKAGE...
install_packages() {
    local package missing=()
    for package; do
        [ "$(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    update_package_lists
    DEBIAN_FRONTEND=noninteractive as_root apt-get install -y -qq --no-install-recommends --no-remove \
        -o DPkg::Lock::Timeout=600 "${missing[@]}" >/dev/null
}

# unpack_package PACKAGE PROGRAM: puts a program in the cache, where it cannot displace a package that is installed.
unpack_package() {
    local root=$cache/packages/$1 archive needed
    update_package_lists
    rm -rf "$root" && mkdir -p "$root"
    mapfile -t needed < <(apt-get install --simulate --reinstall --no-install-recommends "$1" | awk '/^Inst/ { print $2 }')
    (cd "$root" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${needed[@]}")
    for archive in "$root"/*.deb; do dpkg -x "$archive" "$root" && rm "$archive"; done
    local libraries
    libraries=$(uname -m)-linux-gnu
    write_wrapper "$cache/bin/$2" env "LD_LIBRARY_PATH=$root/usr/lib/$libraries:$root/lib/$libraries" "$root/usr/bin/$2"
}

# write_wrapper FILE COMMAND...
write_wrapper() {
    printf '#!/usr/bin/env bash\nexec %s"$@"\n' "$(printf '%q ' "${@:2}")" >"$1"
    chmod +x "$1"
}

# compile_tool CRATE@VERSION, for a tool that no distribution packages. Optimising it would cost more than it saves.
compile_tool() {
    CARGO_PROFILE_RELEASE_OPT_LEVEL=0 CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_CODEGEN_UNITS=16 \
        env -u CARGO_TARGET_DIR cargo install --quiet --locked --force --root "$cache" "$1"
}

has_target() { compgen -G "$(rustc --print target-libdir --target "$1")/libcore-*" >/dev/null; }

rust_version=$(rustc -vV | sed -n 's/^release: //p')
sysroot=$cache/sysroot-$rust_version

# install_target TARGET. Where there is micromamba, rustup may be unable to add targets. A private sysroot then gets the
# standard library's source, and the toolchain is left as it is.
install_target() {
    has_target "$1" && return
    command -v micromamba >/dev/null || { rustup target add "$1" && return; }
    [ -x "$sysroot/rustc" ] && return
    rm -rf "$sysroot"
    micromamba create --quiet --yes --no-deps --prefix "$sysroot" --channel conda-forge "rust-src=$rust_version"
    ln -s "$(rustc --print sysroot)/lib/rustlib/$(rustc --print host-tuple)" "$sysroot/lib/rustlib/"
    write_wrapper "$sysroot/rustc" "$(rustc --print sysroot)/bin/rustc" --sysroot "$sysroot"
}

# cross_cargo TARGET STANDARD_CRATES COMMAND ARGUMENT...
cross_cargo() {
    if has_target "$1"; then
        cargo "$3" --locked --target "$1" "${@:4}"
    else
        RUSTC=$sysroot/rustc RUSTC_BOOTSTRAP=1 cargo "$3" --locked --target "$1" -Zbuild-std="$2" "${@:4}"
    fi
}
