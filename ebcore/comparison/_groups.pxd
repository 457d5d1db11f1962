cdef enum:  # what is known of an allele once its pools are summed up; those in twos are by group
    FREQUENCY = 0
    SIZE = 2         # chromosomes that, drawn at random and read without noise, would tell as much
    READ_FRACTION = 4   # of the variance, that comes from the reads
    POOL_FRACTION = 6   # and from drawing the pools' chromosomes
    DEVIANCE = 8     # of the pools from their groups, and of the pairs from each other
    FREEDOM = 9
    PEARSON = 10     # within each group, and then between the pairs
    PEARSON_FREEDOM = 13
    FACTS = 16
