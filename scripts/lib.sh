# shellcheck shell=bash disable=SC2034 # the scripts that source this use its variables
# Shared by the scripts in this folder; source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${VKHIC_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/vkhic}

say() { printf '%s\n' "$*" >&2; }
die() {
  say "vkhic: $*"
  exit 1
}

# install_packages installs those of the named Debian packages that the machine lacks.
install_packages() {
  local package missing=() sudo=()
  command -v dpkg-query >/dev/null || die "this is not a Debian system: install the equivalents of: $*"
  for package; do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  if [ "$(id -u)" != 0 ]; then
    sudo -n true 2>/dev/null || die "install these packages first: sudo apt-get install ${missing[*]}"
    sudo=(sudo -n)
  fi
  say "installing ${missing[*]}"
  # An unrelated source may be unreachable; the install itself says whether that mattered.
  "${sudo[@]}" apt-get -qq update >&2 || true
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
    install --no-install-recommends "${missing[@]}" >/dev/null
}

require_cgo() {
  command -v go >/dev/null || die "Go is not installed: get it from go.dev/dl"
  [ "$(go env CGO_ENABLED)" = 1 ] || die "cgo is off: install a C compiler (on Debian, gcc and libc6-dev) and unset CGO_ENABLED"
}

# install_viewer_packages gets what GLFW needs to build, and a display for the viewer's test.
install_viewer_packages() {
  install_packages libx11-dev libxcursor-dev libxrandr-dev libxinerama-dev libxi-dev libxxf86vm-dev libgl-dev xvfb xdotool
}

step() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS"; }
