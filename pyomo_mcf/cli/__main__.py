import sys

from pyomo_mcf.cli import main

if __name__ == "__main__":
    sys.exit(main())
