"""``python -m skseis``, which is the ``skseis`` command."""

from skseis._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
