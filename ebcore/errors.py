"""The errors that a user can cause. Each message names the file or option, the place and the remedy."""


class EbcoreError(Exception):
    """Base of every error that the input, the options or the environment can cause."""


class InputError(EbcoreError):
    """A file is missing, damaged, or does not agree with the other files."""


class OptionError(EbcoreError, ValueError):
    """An option or argument is missing, out of range, or at odds with another."""


class OutputError(EbcoreError):
    """A result could not be written."""


class ClusterError(EbcoreError):
    """The Dask scheduler or its workers could not do the work."""
