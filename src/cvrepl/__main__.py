"""`python -m cvrepl`."""

from cvrepl.cli import main

if __name__ == "__main__":
    main()
