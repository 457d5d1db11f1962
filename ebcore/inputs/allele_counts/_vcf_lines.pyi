from ebcore.inputs.allele_counts._lines import LineParser

FILTERED: str
WITHOUT_COUNTS: str
UNREADABLE: str
NO_ALLELE: str

class VcfLines(LineParser):
    left_out: dict[str, tuple[int, int]]
