"""Times `ebcore.call_counts` on 1M sites x 5 pools of the paper's design, and prints Markdown.

python benchmarks/counts_speed.py
"""

import statistics
import time

import numpy as np

import ebcore
from ebcore.simulation import Design, draw

REPEATS = 5


def main() -> None:
    design = Design(ebcore.UniformPrior(pi1=0.01, a=0.02))
    sample = draw(design, np.random.default_rng(1))
    # Users' arrays are mostly int64, so their check and conversion are timed too.
    alt, depth = sample.alt.astype(np.int64), sample.depth.astype(np.int64)
    print(f"| Estimator | Error rate | First call, s | Median of the next {REPEATS}, s | Calls |")
    print("| --- | --- | --- | --- | --- |")
    for estimator in ("moments", "likelihood"):
        for error_rate in (design.error_rate, None):
            seconds = []
            for _ in range(1 + REPEATS):
                start = time.perf_counter()
                result = ebcore.call_counts(
                    alt, depth, design.haploids, model="paper", estimator=estimator, error_rate=error_rate
                )
                seconds.append(time.perf_counter() - start)
            print(
                f"| {estimator} | {'given' if error_rate else 'estimated'} | {seconds[0]:.2f} "
                f"| {statistics.median(seconds[1:]):.2f} | {result.called.sum():,} |"
            )


if __name__ == "__main__":
    main()
