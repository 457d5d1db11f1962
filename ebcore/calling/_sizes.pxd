# The sizes of the model's grids, which the kernels need when they are compiled. grids.py and carriers.py fill them.

cpdef enum:
    MULTIPLE_STEPS = 7  # error-rate classes that are multiples of the base rate
    ADDED_STEPS = 25    # and those that add a rate of their own
    RATE_CLASSES = MULTIPLE_STEPS + ADDED_STEPS
    ORDINARY = 2        # the class of the base rate itself
    FIRST_RAISED = ORDINARY + 1
    SPREADS = 4         # of a raised rate over the pools

    FRACTION_STEPS = 48  # of a pool's DNA that carries an allele

    FREQUENCY_STEPS = 16  # of an allele in the population
    DRIFT_STEPS = 3
    COMPONENTS = FREQUENCY_STEPS * DRIFT_STEPS
    REFINED_COMPONENTS = 2 * COMPONENTS  # of the finer prior, from which frequencies are estimated

cpdef enum:  # the state of an allele in a pool
    ABSENT = 0
    SEGREGATING = 1
    FIXED = 2
