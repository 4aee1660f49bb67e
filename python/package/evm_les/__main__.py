"""`python -m evm_les evm-solver …` runs a program without its script, which may not be on the PATH."""

import sys

from ._programs import PROGRAMS, execute

if sys.argv[1:2] not in ([name] for name in PROGRAMS):
    print(f"usage: python -m evm_les {{{','.join(PROGRAMS)}}} COMMAND …", file=sys.stderr)
    sys.exit(2)
sys.exit(execute(sys.argv[1], sys.argv[2:]))
