class: GalaxyWorkflow
label: Variants in pooled sequencing
doc: Calls the variants in a collection of aligned pools with ebcore, and gives a VCF, a table of frequencies and a report.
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
  False discovery rate:
    position: {left: 0, top: 440}
    type: float
    default: 0.05
    doc: The fraction of the calls that may be false.
outputs:
  Variants:
    outputSource: Call variants/vcf
  Frequencies:
    outputSource: Call variants/table
  Report:
    outputSource: Call variants/report_pdf
steps:
  Call variants:
    position: {left: 320, top: 110}
    doc: Calls all the pools together.
    tool_id: ebcore_call
    tool_version: 0.3.0+galaxy0
    in:
      data|pools: Pools
      data|reference|fasta: Reference genome
      data|size|individuals: Individuals in each pool
      data|size|ploidy: Ploidy
      fdr: False discovery rate
    state:
      data:
        kind: reads
        reference:
          source: history
        size:
          sizes: same
        controls: null
        reads:
          primers: null
          by_sample: false
          mnv: false
      results:
        table: true
        report: pdf
        summary: false
        sync: false
        sync_all_sites: false
      design:
        replicates:
          grouping: none
        min_frequency: null
        sites: null
        contigs: []
      where:
        region: null
        regions_file: null
      quality:
        min_mapq: 20
        min_baseq: 13
      advanced:
        no_indels: false
        near_misses: false
        method:
          model: adaptive
          max_lfdr: 0.5
        error_rate: null
