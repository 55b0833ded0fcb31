"""Makes `python -m fastursenum` the same as `fastursenum`."""

from fastursenum.cli.main import main

if __name__ == "__main__":
    main()
