EDIT_COST: int
GAP_COST: int
CLIP_COST: int

def best_fit(bases: bytes, haplotype: bytes, max_cost: int, may_clip: bool) -> tuple[int, int]: ...
