"""Every option, declared once with its flag, help and check.

`groups.py` has the options, and `commands.py` puts the groups together. The command line, the Python functions, the
command in the VCF's header and the tables of the reference all come from those two.
"""
