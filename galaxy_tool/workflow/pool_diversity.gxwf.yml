class: GalaxyWorkflow
label: Diversity and FST of pools
doc: Measures pi, theta, Tajima's D and FST along the genome in a collection of aligned pools, and gives tables and a report.
license: MIT
creator:
  - class: Organization
    name: The ebcore developers
inputs:
  Pools:
    position: {left: 0, top: 0}
    type: collection
    collection_type: list
    format: [bam, cram]
    doc: Aligned reads, one element for each pool. The elements' names become the names of the pools.
  Reference genome:
    position: {left: 0, top: 110}
    type: data
    format: [fasta, fasta.gz]
    doc: The one that the reads were aligned to.
  Individuals in each pool:
    position: {left: 0, top: 220}
    type: int
    doc: How many animals, plants or people went into one pool.
  Ploidy:
    position: {left: 0, top: 330}
    type: int
    default: 2
    doc: Copies of each chromosome in one individual.
  Window size:
    position: {left: 0, top: 440}
    type: int
    default: 10000
    doc: In bases.
outputs:
  Diversity:
    outputSource: Measure diversity/table
  FST:
    outputSource: Measure diversity/pair_table
  Spectra:
    outputSource: Measure diversity/spectrum_table
  Report:
    outputSource: Measure diversity/report_pdf
steps:
  Measure diversity:
    position: {left: 320, top: 110}
    doc: Measures all the pools together.
    tool_id: ebcore_diversity
    tool_version: 0.3.0+galaxy0
    in:
      data|pools: Pools
      data|reference|fasta: Reference genome
      data|size|individuals: Individuals in each pool
      data|size|ploidy: Ploidy
      measure|window: Window size
    state:
      data:
        kind: reads
        reference:
          source: history
        size:
          sizes: same
        reads:
          primers: null
          by_sample: false
      measure:
        places: tiles
      results:
        pairs: true
        spectrum: true
        report: pdf
        summary: false
      design:
        sample_size: null
        contigs: []
      where:
        region: null
        regions_file: null
      quality:
        min_mapq: 20
        min_baseq: 13
