"""Hold the suites that run.py runs. Each module has:

NAMES                    what can be measured apart
measure(names, options)  yields the rows of its tables
add_options(parser)      if it takes any, such as --seed
"""
