"""``python -m nengo_binloc`` is ``binloc``."""

from nengo_binloc.cli import main

main(prog_name="binloc")
