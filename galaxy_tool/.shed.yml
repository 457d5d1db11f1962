name: ebcore
owner: ebcore
type: unrestricted
description: Call variants in pooled DNA sequencing at a chosen false discovery rate, compare the pools and measure their diversity
long_description: |
  ebcore finds SNVs and short indels in pools of individuals, from BAM, CRAM, pileup or sync datasets,
  and estimates their frequency in each pool. It learns the sequencing errors from the data by empirical
  Bayes, and calls as many variants as the chosen false discovery rate allows. A second tool finds the
  alleles, regions and genes that differ between groups of pools, over time or along a gradient. A third
  measures pi, theta, Tajima's D and FST.
categories:
  - Variant Analysis
exclude:
  - workflow
  - __pycache__
