import sys

from regional_hazard.cli import command

if __name__ == "__main__":
    sys.exit(command())
