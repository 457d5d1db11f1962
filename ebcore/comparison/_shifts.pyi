from ebcore.stats.arrays import Floats, Singles

def likelihoods(
    frequency: Floats,
    size: Floats,
    smoothness: Floats,
    deviance: Floats,
    freedom: Floats,
    shifts: Floats,
    noises: Floats,
) -> Singles: ...
def expected_counts(likelihood: Singles, prior: Floats) -> Floats: ...
