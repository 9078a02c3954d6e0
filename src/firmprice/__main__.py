"""`python -m firmprice`, for where the script is not on the PATH."""

from firmprice.cli import main

if __name__ == "__main__":
    main()
