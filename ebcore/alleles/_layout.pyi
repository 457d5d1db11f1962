import numpy as np

ALLELE: np.dtype[np.void]
NEAR_END: int
POORLY_PLACED: int
CROWDED: int
MARKS: int
DEPTH: int
REF: int
DELETED: int
ALT: int
FIELDS: int
SOURCE: int
TOUCHING: int
CANDIDATE_ONLY: int
LISTED_CANDIDATE: int
LISTED_ONLY: int
BESIDE: int
