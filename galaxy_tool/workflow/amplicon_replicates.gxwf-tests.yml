- doc: Two libraries with errors of their own. The planted alleles of 15% or more are called, and none that was not planted.
  job:
    Libraries:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: library A, path: ../test-data/library1.bam, filetype: bam}
        - {class: File, identifier: library B, path: ../test-data/library2.bam, filetype: bam}
    Reference genome: {class: File, path: ../test-data/virus.fa, filetype: fasta}
    Primers: {class: File, path: ../test-data/primers.bed, filetype: bed}
  outputs:
    Variants:
      asserts:
        - {that: has_text, text: "--replicates library_A,library_B --primers primers.bed"}
        - {that: has_text_matching, expression: '\nvirus\t(?:457\t\.\tA\tG|469\t\.\tA\tG|494\t\.\tT\tC)\t', n: 3}
        - {that: has_text_matching, expression: '\nvirus\t(?!(?:63|457|469|494|804|1023)\t)', negate: true}
    Frequencies:
      asserts:
        - {that: has_line_matching, expression: 'virus\t457\tA\tG(\t\S+){3}\tlibrary_B(\t\d+){3}\t0\.[56]\d*\t.*'}
    Report:
      asserts:
        - {that: has_size, min: 10000}
