"""Says where the data cannot support the stated false discovery rate."""

from __future__ import annotations

from collections.abc import Sequence

from ebcore.alleles.digest import Totals
from ebcore.models.adaptive.tables import Tables


def fit_warnings(
    totals: Totals, haploids: Sequence[int | None], tables: Tables, error_rate: float, stranded: bool
) -> tuple[str, ...]:
    warnings = []
    if not totals.sites:
        return ()
    # Errors that matter strike about one site in a thousand, so fewer sites show too few of them.
    if totals.sites < 5000:
        warnings.append(
            f"Only {totals.sites:,} sites have reads, which is little to learn from. The fit leans on its defaults, "
            "and the false discovery rate is approximate. Include more sites if you have them."
        )
    has_controls = tables.is_control.any()
    tested = [size for size, control in zip(haploids, tables.is_control, strict=True) if not control]
    largest = max(size or 0 for size in tested)
    if largest * error_rate / 3 > 0.2:
        warnings.append(
            f"One carrier among {largest:,} haploids gives {1 / largest:.2%} of the reads, which is near the error "
            f"rate of {error_rate / 3:.2%} towards each base. Single carriers cannot be told from errors."
        )
    if None in tested and not has_controls:
        warnings.append(
            "With an unknown pool size and no control, an error that strikes both strands of a site cannot be told "
            f"from a variant. Calls above {tables.least_frequency.min():.2%} may hold more false ones than stated."
        )
    if not stranded and not has_controls:
        warnings.append(
            "The input shows one strand or none at nearly every site, so an error of one strand cannot be told from "
            "a variant as frequent. The false discovery rate may be higher than stated."
        )
    return tuple(warnings)
