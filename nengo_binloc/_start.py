"""Keeps a Ctrl-C quiet while the ``binloc`` command is still importing its code.

The package imports this first. In any other program it does nothing.
"""

import sys


def _is_the_command() -> bool:
    program, *rest = getattr(sys, "argv", None) or [""]
    if program == "-m":  # Python names the module only once it has imported its package
        return sys.orig_argv[-len(rest) - 1] == "nengo_binloc"
    return program.replace("\\", "/").rpartition("/")[2] in ("binloc", "binloc.exe")


if _is_the_command():
    _report = sys.excepthook
    sys.excepthook = lambda kind, *rest: None if kind is KeyboardInterrupt else _report(kind, *rest)
