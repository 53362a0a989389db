"""`python -m gridfall` is the `gridfall` command."""

from gridfall.cli import main

if __name__ == "__main__":
    main()
