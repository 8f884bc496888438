"""`python -m filmic_cli`."""

from filmic_cli.cli import main

if __name__ == "__main__":
    main()
