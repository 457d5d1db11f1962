class: GalaxyWorkflow
label: Variants in replicate amplicon libraries
doc: Calls the variants of one virus or tumour sample from two or more amplicon libraries, which need no primer trimming.
license: MIT
creator:
  - class: Organization
    name: The ebcore developers
inputs:
  Libraries:
    position: {left: 0, top: 0}
    type: collection
    collection_type: list
    format: [bam, cram]
    doc: Aligned reads, one element for each library of the sample.
  Reference genome:
    position: {left: 0, top: 110}
    type: data
    format: [fasta, fasta.gz]
    doc: The one that the reads were aligned to.
  Primers:
    position: {left: 0, top: 220}
    type: data
    format: [bed]
    doc: The scheme's primers, as ARTIC, iVar or primalscheme write them.
  False discovery rate:
    position: {left: 0, top: 330}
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
    doc: An allele that the libraries disagree on is an error.
    tool_id: ebcore_call
    tool_version: 0.3.0+galaxy0
    in:
      data|pools: Libraries
      data|reference|fasta: Reference genome
      data|reads|primers: Primers
      fdr: False discovery rate
    state:
      data:
        kind: reads
        reference:
          source: history
        size:
          sizes: unknown
        controls: null
        reads:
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
          grouping: all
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
