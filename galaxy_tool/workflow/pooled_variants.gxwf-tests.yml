- doc: Two pools of ten diploids. Each frequency must be within 0.1 of the planted one.
  job:
    Pools:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: north, path: ../test-data/pool1.bam, filetype: bam}
        - {class: File, identifier: south, path: ../test-data/pool2.bam, filetype: bam}
    Reference genome: {class: File, path: ../test-data/ref.fa, filetype: fasta}
    Individuals in each pool: 10
    Ploidy: 2
    False discovery rate: 0.1
  outputs:
    Variants:
      asserts:
        - {that: has_line, line: "##ebcoreHaploids=20,20"}
        - {that: has_text, text: "--fdr 0.1 "}
        - {that: has_line_matching, expression: '#CHROM\t.*\tFORMAT\tnorth\tsouth'}
        - {that: has_line_matching, expression: 'chr1\t519\t\.\tCTAT\tC\t\S+\tPASS\t.*'}
    Frequencies:
      asserts:
        - {that: has_line_matching, expression: 'chr1\t250\tT\tC(\t\S+){3}\tnorth(\t\d+){3}\t0\.[45]\d*\t.*'}
        - {that: has_line_matching, expression: 'chr1\t250\tT\tC(\t\S+){3}\tsouth(\t\d+){3}\t0\.[12]\d*\t.*'}
        - {that: has_line_matching, expression: 'chr1\t400\tG\tA(\t\S+){3}\tsouth(\t\d+){3}\t0\.[78]\d*\t.*'}
    Report:
      asserts:
        - {that: has_size, min: 10000}

- doc: Awkward names stay harmless text, and two that become alike stay two pools.
  job:
    Pools:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: 'it''s "A", too', path: ../test-data/pool1.bam, filetype: bam}
        - {class: File, identifier: "--it s a too", path: ../test-data/pool2.cram, filetype: cram}
        - {class: File, identifier: "$(exit 1); `false` ../Zürich", path: ../test-data/pool3.bam, filetype: bam}
    Reference genome: {class: File, path: ../test-data/ref.fa, filetype: fasta}
    Individuals in each pool: 10
  outputs:
    Variants:
      asserts:
        - {that: has_line, line: "##ebcoreHaploids=20,20,20"}
        - {that: has_line_matching, expression: '#CHROM\t.*\tFORMAT\tit_s_A_too\tit_s_a_too_2\texit_1_false_\.\._Zürich'}
    Frequencies:
      asserts:
        - {that: has_line_matching, expression: 'chr1\t400\tG\tA(\t\S+){3}\tit_s_a_too_2(\t\d+){3}\t0\.[78]\d*\t.*'}
