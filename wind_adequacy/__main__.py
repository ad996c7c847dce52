"""`python -m wind_adequacy`."""

from wind_adequacy.cli import main

if __name__ == "__main__":
    main()
