import io

import pandas as pd

from regional_hazard.cli import main


def run(capsys, *arguments):
    """The table that a command prints, and its warnings."""
    status = main([str(argument) for argument in arguments])
    printed = capsys.readouterr()
    assert status == 0, printed.err
    return pd.read_csv(io.StringIO(printed.out)), printed.err


def refusal(capsys, *arguments):
    assert main([str(argument) for argument in arguments]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    return printed.err
