"""A stand-in for IPOPT 3.13.2, the version in idaes-pse: it refuses what that refuses, and lets `pounce` do the rest.

It is stricter in taking no option at all from the command line or from `ipopt_options`, where 3.13.2 takes a few.
`ipopt_3_13_options.txt` lists options that 3.11.9 and 3.14.19 both have, and so every version between them.
"""

import os
import sys


def refuse(*lines):
    print(*lines, sep="\n")
    sys.exit(1)


pounce, problem, *words = sys.argv[1:]
for word in words + os.environ.get("ipopt_options", "").split():  # noqa: SIM112
    if word != "-AMPL":
        refuse(f'Unknown keyword "{word.partition("=")[0]}"')
with open(os.path.join(os.path.dirname(__file__), "ipopt_3_13_options.txt")) as listed:
    known = listed.read().split()
if os.path.exists("ipopt.opt"):
    with open("ipopt.opt") as options:
        for name, *_ in filter(None, (line.partition("#")[0].split() for line in options)):
            if name not in known:
                refuse(f'Read Option: "{name}". It is not a valid option.', "Error in second Initialize!!!!")
os.execv(pounce, [pounce, problem, *words])
