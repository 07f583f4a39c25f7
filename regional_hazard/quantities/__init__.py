"""The values that each physical quantity can take, and those that suggest a slip of unit.

Each range is declared here once, and every reader of that quantity asks it: a job key, a raster, a table's column, a
record or a flag. A value that is impossible is an error. One that is possible but unusual draws a warning, so the
usual ranges are wide enough for real inputs to pass in silence.
"""
