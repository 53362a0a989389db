"""Reads the part of the MATLAB language that case files use, as data.

Nothing here can call out, loop or touch a file: there are only matrices, arithmetic on them and
`if`. Any other statement refuses the file.
"""

from gridfall.networks.formats.matlab.statements import Script, read_script

__all__ = ["Script", "read_script"]
