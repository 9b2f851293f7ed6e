#!/bin/sh
# Stop make, with the reason, unless it can create .venv or use the one that is there.
# The arguments are the Python that was asked for, if any. This changes no file.

refuse() {
    echo "make cannot use .venv, because $1. Remove or rename .venv$2, and run make again." >&2
    exit 1
}

if [ ! -e .venv ] && [ ! -L .venv ]; then exit 0; fi
if [ -d .venv ] && [ -z "$(ls -A .venv/)" ]; then exit 0; fi

[ -f .venv/pyvenv.cfg ] || refuse "it is no virtual environment"
own=$(.venv/bin/python --version 2>/dev/null) || refuse "its Python is gone"
case $own in
"Python 2."* | "Python 3."?.* | "Python 3.10."*) refuse "it has $own, and mimobc needs 3.11 or later" ;;
esac

# The commands in an environment name the folder in which it was built.
built_at=$(sed -n 's|^command = .* -m venv[^/]*||p' .venv/pyvenv.cfg)
if [ -n "$built_at" ] && [ ! "$built_at" -ef .venv ]; then
    refuse "it was moved or copied from $built_at"
fi

if [ $# -gt 0 ]; then
    asked=$("$@" --version) || exit
    [ "$asked" = "$own" ] || refuse "it has $own, and PYTHON asks for $asked" ", or leave PYTHON out"
fi
