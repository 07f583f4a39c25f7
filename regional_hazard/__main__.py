import sys

from regional_hazard.cli import main

if __name__ == "__main__":
    sys.exit(main())
