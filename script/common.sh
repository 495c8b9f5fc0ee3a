# Shared by script/demo and script/test. PYTHON chooses the interpreter.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PYTHON=${PYTHON:-python3}

fail() {
  echo "$*" >&2
  exit 1
}

apt_install() {
  local sudo=()
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  command -v apt-get >/dev/null || fail "Install these first: $*"
  echo "Installing $* ..." >&2
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# make_venv FOLDER STAMP PIP_ARGUMENT...: installs again only when STAMP or the interpreter has changed.
make_venv() {
  local folder=$1 stamp
  "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "Python 3.11 or later is needed."
  stamp="$2 $ROOT $("$PYTHON" -VV)"
  shift 2
  [ "$(cat "$folder/.stamp" 2>/dev/null)" = "$stamp" ] && return
  # Debian ships Python without the part that makes virtual environments.
  "$PYTHON" -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
  echo "Setting up $folder; this takes a minute or two ..." >&2
  "$PYTHON" -m venv --clear "$folder"
  "$folder/bin/python" -m pip install --quiet --disable-pip-version-check "$@"
  echo "$stamp" >"$folder/.stamp"
}

# project_venv FOLDER EXTRAS
project_venv() {
  make_venv "$1" "$2 $(cksum <"$ROOT/pyproject.toml")" --editable "$ROOT[$2]"
}
