#!/usr/bin/env bash
# Installs the Home Assistant that the tests run, unless it is there. HOME_ASSISTANT_VENV chooses the folder.
set -euo pipefail
requirements="$(dirname "$0")/home-assistant-requirements.txt"
venv="${HOME_ASSISTANT_VENV:-${XDG_CACHE_HOME:-$HOME/.cache}/wifi-locator/home-assistant}"

cmp -s "$requirements" "$venv/installed.txt" && exit

for candidate in python3.11 /usr/bin/python3.11; do
  if "$candidate" -c 'import sys; sys.exit(sys.version_info[:2] != (3, 11))' 2>/dev/null; then
    "$candidate" -m venv "$venv"
    "$venv/bin/pip" install --quiet --disable-pip-version-check --no-deps --no-compile -r "$requirements"
    cp "$requirements" "$venv/installed.txt"
    exit
  fi
done
echo "The tests' Home Assistant needs Python 3.11." >&2
exit 1
