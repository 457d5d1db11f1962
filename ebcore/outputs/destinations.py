"""Where outputs go. Each is written under a temporary name, and all take their real names once all are whole."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from ebcore.errors import OptionError, OutputError

_INDEX_SUFFIXES = (".fai", ".gzi", ".bai", ".csi", ".crai")
_VCF_INDEX_SUFFIXES = (".tbi", ".csi")
_INPUT_SUFFIXES = (".bam", ".cram", ".sam", ".fa", ".fasta", ".fna", ".pileup", ".mpileup")


class Destination:
    """Call `write`, or let a library write to `path`.

    Standard output, a pipe or a device cannot be replaced, and is written directly.
    """

    def __init__(self, name: str) -> None:
        self.name = "standard output" if name == "-" else name
        self._descriptor: int | None = None
        self._index: Destination | None = None
        self.path, self._final = name, os.path.realpath(name)
        self.is_direct = name == "-" or _is_special(name)
        if self.is_direct:
            return
        if os.path.isdir(self._final) or not os.path.basename(name):
            raise OutputError(f"cannot write {name!r}: it is not the name of a file. Give one.")
        self.path = os.path.join(os.path.dirname(self._final), f".ebcore-{os.urandom(6).hex()}.part")
        with self.writing():
            os.close(os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666))

    def write(self, content: bytes) -> None:
        """Add to the end. Nothing is buffered, so a full disk or a closed pipe shows at once."""
        rest = memoryview(content)
        with self.writing():
            if self._descriptor is None and self.path == "-":
                sys.stdout.flush()
                self._descriptor = os.dup(1)
            elif self._descriptor is None:
                self._descriptor = os.open(self.path, os.O_WRONLY | os.O_APPEND)
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]

    def add_index(self, suffix: str) -> Destination:
        """An index, which takes its name together with the file."""
        self._index = Destination(self.name + suffix)
        return self._index

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            with self.writing():  # a network file system may tell of a full disk only now
                os.close(descriptor)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OutputError(
                f"cannot write {self.name}: {error.strerror or error}. "
                "Check that its folder exists, may be written to, and has room."
            ) from None

    def commit(self) -> None:
        if self._index:  # an old index must never lie beside the new file
            for suffix in _VCF_INDEX_SUFFIXES:
                with suppress(OSError):
                    os.remove(self.name + suffix)
        if not self.is_direct:
            with self.writing():
                with suppress(OSError):
                    os.chmod(self.path, stat.S_IMODE(os.stat(self._final).st_mode))
                os.replace(self.path, self._final)
        if self._index:
            self._index.commit()

    def discard(self) -> None:
        if self._index:
            self._index.discard()
        with suppress(OutputError, OSError):
            self.close()
        if not self.is_direct:
            with suppress(OSError):
                os.remove(self.path)


def _is_special(name: str) -> bool:
    if os.path.abspath(name).startswith(("/dev/fd/", "/dev/std", "/proc/self/fd/")):
        return True
    return os.path.exists(name) and not (os.path.isfile(name) or os.path.isdir(name))


class Destinations:
    """Made before any work is done, so that a bad path is refused at once."""

    def __init__(self, outputs: Mapping[str, str], inputs: Sequence[str]) -> None:
        _check_apart(outputs, inputs)
        self.by_option: dict[str, Destination] = {}
        try:
            for option, name in outputs.items():
                self.by_option[option] = Destination(name)
        except BaseException:
            self.close()
            raise

    def commit(self) -> None:
        for destination in self.by_option.values():
            destination.close()
        for destination in self.by_option.values():
            destination.commit()

    def close(self) -> None:
        for destination in self.by_option.values():
            destination.discard()


def _check_apart(outputs: Mapping[str, str], inputs: Sequence[str]) -> None:
    taken = {}
    any_exists = any(isinstance(_identity(path), tuple) for path in outputs.values())
    for path in inputs if any_exists else ():
        indexes = [stem + suffix for stem in (path, os.path.splitext(path)[0]) for suffix in _INDEX_SUFFIXES]
        for name in ["/dev/stdin"] if path == "-" else [path, *indexes]:
            if os.path.isfile(name):
                taken[_identity(name)] = f"the input {name}"
    for option, path in outputs.items():
        key = _identity(path)
        if key in taken and path != os.devnull:
            raise OptionError(f"--{option} {path} would overwrite {taken[key]}. Give it another name.")
        # As in `-o *.bam`, where the first input is taken for the output.
        if path.lower().endswith(_INPUT_SUFFIXES):
            raise OptionError(f"--{option} {path} has the name of an input file. Give the output a name of its own.")
        taken[key] = f"the file of --{option}"
        if option == "output" and path.lower().endswith((".gz", ".bgz", ".bcf")):
            taken.update({_identity(path + suffix): "the index of the VCF" for suffix in _VCF_INDEX_SUFFIXES})


def _identity(path: str) -> object:
    is_stdout = path in ("-", "/dev/stdout", "/dev/fd/1")
    try:
        status = os.stat(1 if is_stdout else path)
    except OSError:
        return os.path.realpath(path)
    # Standard error may share a terminal or pipe with standard output, and overwrites nothing there.
    return "-" if is_stdout and not stat.S_ISREG(status.st_mode) else (status.st_dev, status.st_ino)
