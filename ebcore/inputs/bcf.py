"""Opens a BCF through htslib, which gives its records as text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager

import pysam

from ebcore.errors import InputError
from ebcore.inputs.opening import InputFile
from ebcore.scratch import for_htslib


@contextmanager
def bcf_records(file: InputFile, scratch: str, drop_samples: bool = False) -> Iterator[pysam.VariantFile]:
    path = for_htslib(scratch, file.path) if file.is_regular else file.save(scratch, decompress=False)
    try:
        with closing(pysam.VariantFile(path, drop_samples=drop_samples)) as records:
            yield records
    except (OSError, ValueError) as error:
        raise InputError(f"{file.name} is damaged ({error}). Copy or make it again.") from None
