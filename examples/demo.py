"""Import a CSV file, edit the list, jump to a page and sort it, in build/demo, which it empties.

Usage: python examples/demo.py [FILE]
"""

import json
import math
import os
import shlex
import subprocess
import sys
from pathlib import Path

SAMPLE = Path(__file__).with_name("books.csv")
FOLDER = "build/demo"
PAGE_SIZE = 5


def main(file: str) -> None:
    command = [sys.executable, "-m", "orelist", "--repo", FOLDER]
    # These would send the demo's list to someone's real services.
    env = {key: value for key, value in os.environ.items() if not key.startswith("ORELIST_")}

    def step(purpose: str, *arguments: str) -> None:
        print(f"\n# {purpose}\n$ orelist {shlex.join(arguments)}", flush=True)
        subprocess.run([*command, *arguments], env=env, check=True)

    def page(purpose: str, *arguments: str) -> None:
        step(purpose, "page", "demo", *arguments, "--size", str(PAGE_SIZE))

    subprocess.run([*command, "destroy", "--yes"], env=env, check=True, stdout=subprocess.DEVNULL)
    step("Each row becomes a resource, and an entry of one list.", "import", file, "--list=demo")
    [listed] = json.loads(subprocess.check_output([*command, "ls", "--json"], env=env))
    if listed["size"] == 0:
        sys.exit(f"{file} has no rows below its header, so there is nothing to show.")
    middle = math.ceil(listed["size"] / PAGE_SIZE / 2)

    page("The first page.")
    step("Move the last entry to the front.", "move", "demo", "-1", "--to", "0")
    page("The first page follows.")
    page("Jump to the middle of the list.", str(middle))
    page("Sort by title.", "--sort", "title")
    page("Sort by date, latest first.", "--sort", "date", "--reverse")
    step("The triples still form one chain.", "check")

    serve = shlex.join([os.path.relpath(sys.executable), *command[1:], "serve"])
    print(f"\n# To browse and reorder it, run this and open http://127.0.0.1:8000/\n{serve}")


if __name__ == "__main__":
    if len(sys.argv) > 2:
        sys.exit(__doc__)
    try:
        main(sys.argv[1] if len(sys.argv) == 2 else os.path.relpath(SAMPLE))
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)  # orelist has said why.
