"""`python -m hydrothermal` is the `hydrothermal` command."""

from hydrothermal.cli import main

if __name__ == "__main__":
    main()
