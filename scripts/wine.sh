#!/usr/bin/env bash
# Installs Windows' own Python and wheels into build/wine, and runs scripts/try_commands.py on them.
# It needs Wine 8 or later, micromamba, and MinGW's binutils (Debian: wine wine64 binutils-mingw-w64-x86-64).
set -euo pipefail
cd "$(dirname "$0")/.."
place=$PWD/build/wine
export WINEPREFIX=$place/drive WINEDEBUG=-all
# No installers for .NET or a browser, and the C runtime that comes with this Python.
export WINEDLLOVERRIDES="mscoree=;mshtml=;ucrtbase=n,b"

for program in wine micromamba x86_64-w64-mingw32-ld; do
    command -v "$program" >/dev/null || { echo "Install $program first. The top of $0 lists what is needed." >&2; exit 2; }
done

if [ ! -f "$place/python/python.exe" ]; then
    micromamba create -y -q -p "$place/python" --platform win-64 -c conda-forge python=3.11
fi

system=$WINEPREFIX/drive_c/windows/system32
[ -d "$system" ] || wine winecfg -v win10
if [ ! -f "$system/bcryptprimitives.dll" ]; then
    # Polars asks this library for random numbers. Wine 8 does not have it, so point it to advapi32.
    echo "EXPORTS ProcessPrng = advapi32.SystemFunction036" > "$place/exports.def"
    x86_64-w64-mingw32-as /dev/null -o "$place/nothing.o"
    x86_64-w64-mingw32-ld --shared --entry=0 "$place/nothing.o" "$place/exports.def" -o "$system/bcryptprimitives.dll"
fi

.venv/bin/uv pip install -q --python .venv/bin/python --python-platform windows --python-version 3.11 \
    --target "$place/python/Lib/site-packages" --reinstall-package wetledger -c constraints.txt '.[maps,postgres]'
wine "$place/python/python.exe" scripts/try_commands.py "$@" </dev/null 2>&1 | cat
