class: GalaxyWorkflow
label: Differences between two groups of pools
doc: Calls the variants of two collections of aligned pools together, and finds the alleles and regions that differ between them.
license: MIT
creator:
  - class: Organization
    name: The ebcore developers
inputs:
  First group:
    position: {left: 0, top: 0}
    type: collection
    collection_type: list
    format: [bam, cram]
    doc: Aligned reads, one element for each pool, such as the controls or one tail of a cross.
  Name of the first group:
    position: {left: 0, top: 110}
    type: string
    default: control
    doc: The table and the report call it so.
  Second group:
    position: {left: 0, top: 220}
    type: collection
    collection_type: list
    format: [bam, cram]
    doc: The pools to compare with them. No name may be in both groups.
  Name of the second group:
    position: {left: 0, top: 330}
    type: string
    default: case
    doc: Differences are its frequency less that of the first.
  Reference genome:
    position: {left: 0, top: 440}
    type: data
    format: [fasta, fasta.gz]
    doc: The one that the reads were aligned to.
  Individuals in each pool:
    position: {left: 0, top: 550}
    type: int
    doc: How many animals, plants or people went into one pool.
  Ploidy:
    position: {left: 0, top: 660}
    type: int
    default: 2
    doc: Copies of each chromosome in one individual.
  Window:
    position: {left: 0, top: 770}
    type: int
    optional: true
    doc: Only for a cross. The scan for its loci averages over so many bases, about 5 to 10 cM. For example, 1000000.
  False discovery rate:
    position: {left: 0, top: 880}
    type: float
    default: 0.05
    doc: The fraction of the differing alleles that may be false, and the chance of any false peak.
outputs:
  Variants:
    outputSource: Call variants/vcf
  Differences:
    outputSource: Compare the groups/table
  Peaks:
    outputSource: Compare the groups/peaks
  Report:
    outputSource: Compare the groups/report_pdf
steps:
  Join the groups:
    position: {left: 320, top: 110}
    doc: All pools are called together.
    tool_id: __MERGE_COLLECTION__
    tool_version: 1.0.0
    in:
      inputs_0|input: First group
      inputs_1|input: Second group
    state:
      inputs: [{}, {}]
      advanced:
        conflict:
          duplicate_options: fail
  Call variants:
    position: {left: 640, top: 220}
    doc: Finds the alleles to compare.
    tool_id: ebcore_call
    tool_version: 0.3.0+galaxy0
    in:
      data|pools: Join the groups/output
      data|reference|fasta: Reference genome
      data|size|individuals: Individuals in each pool
      data|size|ploidy: Ploidy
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
      fdr: 0.05
      results:
        table: false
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
  Compare the groups:
    position: {left: 960, top: 330}
    doc: Takes the names of each group's pools from its collection.
    tool_id: ebcore_compare
    tool_version: 0.3.0+galaxy0
    in:
      counts: Call variants/vcf
      groups|first_collection: First group
      groups|second_collection: Second group
      groups|first_name: Name of the first group
      groups|second_name: Name of the second group
      groups|also|width: Window
      fdr: False discovery rate
    state:
      groups:
        source: collections
        paired: false
        size:
          sizes: vcf
        baseline: empirical
        also:
          test: cross
      "null": null
      window: null
      results:
        report: pdf
        summary: false
      design:
        contigs: []
      where:
        region: null
        regions_file: null
