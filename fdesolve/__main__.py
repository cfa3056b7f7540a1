"""`python -m fdesolve`."""

from fdesolve.cli import main

if __name__ == "__main__":
    main(prog_name="fdesolve")
