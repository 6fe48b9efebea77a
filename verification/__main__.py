import sys

from verification.command import main

if __name__ == "__main__":
    sys.exit(main())
