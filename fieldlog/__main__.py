"""`python -m fieldlog` is the same as the `fieldlog` command."""

from fieldlog.cli.main import main

if __name__ == "__main__":
    main()
