- doc: Two bulks each of short and tall plants, with a locus planted at chr2:1000 and nowhere else.
  job:
    First group:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: short 1, path: ../../test-data/cross/short1.bam, filetype: bam}
        - {class: File, identifier: short 2, path: ../../test-data/cross/short2.bam, filetype: bam}
    Second group:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: tall 1, path: ../../test-data/cross/tall1.bam, filetype: bam}
        - {class: File, identifier: tall 2, path: ../../test-data/cross/tall2.bam, filetype: bam}
    Reference genome: {class: File, path: ../../test-data/cross/ref.fa, filetype: fasta}
    Individuals in each pool: 50
    Name of the first group: short plants
    Window: 400
  outputs:
    Differences:
      asserts:
        - {that: has_line_matching, expression: 'chr2\t1000(\t\S+){6}\t-0\.[678]\d*(\t\S+){4}\t1\tshort plants'}
        - {that: has_text_matching, expression: '\nchr[^2](\t\S+){12}\t1\t', negate: true}
    Peaks:
      asserts:
        - {that: has_n_lines, n: 1}
        - {that: has_line_matching, expression: 'chr2\t[6-9]\d\d\t1[0-3]\d\d\t.*'}
    Report:
      asserts:
        - {that: has_size, min: 10000}
