"""Lets ``python -m relbound`` stand for the ``relbound`` command."""

from ._cli import main

if __name__ == "__main__":
    main(prog_name="relbound")
