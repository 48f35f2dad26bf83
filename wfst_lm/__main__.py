"""`python -m wfst_lm`, which is the same as `wfst-lm`."""

from wfst_lm.cli.main import main

if __name__ == "__main__":
    main()
