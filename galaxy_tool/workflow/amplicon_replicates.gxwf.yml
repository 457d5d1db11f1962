class: GalaxyWorkflow
label: Variants in replicate amplicon libraries
doc: Calls the variants of one virus or tumour sample from two or more amplicon libraries, which need no primer trimming.
license: MIT
creator:
  - class: Organization
    name: The ebcore developers
inputs:
  Libraries:
    type: collection
    collection_type: list
    format: [bam, cram]
    doc: Aligned reads, one element for each library of the sample.
  Reference genome:
    type: data
    format: [fasta, fasta.gz]
    doc: The one that the reads were aligned to.
  Primers:
    type: data
    format: [bed]
    doc: The scheme's primers, as ARTIC, iVar or primalscheme write them.
  False discovery rate:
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
    doc: An allele that the libraries disagree on is an error.
    tool_id: ebcore_call
    tool_version: 0.2.0+galaxy0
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
      design:
        replicates:
          grouping: all
      results:
        table: true
        report: pdf
