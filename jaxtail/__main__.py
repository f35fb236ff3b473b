"""``python -m jaxtail`` is the ``jaxtail`` command."""

from jaxtail._cli import main

if __name__ == "__main__":
    main(prog_name="jaxtail")
