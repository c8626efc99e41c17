"""`python -m shotctl.rehearse`."""

from shotctl.rehearse.command import main

if __name__ == "__main__":
    main()
