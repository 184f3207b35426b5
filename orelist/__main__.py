"""`python -m orelist` is the `orelist` command."""

from orelist.cli import main

if __name__ == "__main__":
    main(prog_name="orelist")
