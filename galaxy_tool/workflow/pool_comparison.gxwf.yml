class: GalaxyWorkflow
label: Differences between two groups of pools
doc: Calls the variants of two collections of aligned pools together, and finds the alleles and regions that differ between them.
license: MIT
creator:
  - class: Organization
    name: The ebcore developers
inputs:
  First group:
    type: collection
    collection_type: list
    format: [bam, cram]
    doc: Aligned reads, one element for each pool, such as the controls or one tail of a cross.
  Second group:
    type: collection
    collection_type: list
    format: [bam, cram]
    doc: The pools to compare with them. No name may be in both groups.
  Reference genome:
    type: data
    format: [fasta, fasta.gz]
    doc: The one that the reads were aligned to.
  Individuals in each pool:
    type: int
    doc: How many animals, plants or people went into one pool.
  Ploidy:
    type: int
    default: 2
    doc: Copies of each chromosome in one individual.
  Window:
    type: int
    default: 1000000
    doc: The bases over which the scan for the loci of a cross averages; about 5 to 10 cM.
  False discovery rate:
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
    doc: Finds the alleles to compare.
    tool_id: ebcore_call
    tool_version: 0.2.0+galaxy0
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
      results:
        table: false
        report: pdf
  Compare the groups:
    doc: Takes the names of each group's pools from its collection.
    tool_id: ebcore_compare
    tool_version: 0.2.0+galaxy0
    in:
      counts: Call variants/vcf
      groups|first_collection: First group
      groups|second_collection: Second group
      window: Window
      fdr: False discovery rate
    state:
      groups:
        source: collections
        first_name: first
        second_name: second
      results:
        report: pdf
