- doc: Two pools of ten diploids. The one SNV of the window is at 50% and at 20%, which gives a pi of 0.00175 and 0.00112.
  job:
    Pools:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: north, path: ../test-data/pool1.bam, filetype: bam}
        - {class: File, identifier: south, path: ../test-data/pool2.bam, filetype: bam}
    Reference genome: {class: File, path: ../test-data/ref.fa, filetype: fasta}
    Individuals in each pool: 10
    Window size: 300
  outputs:
    Diversity:
      asserts:
        - {that: has_n_lines, n: 11}
        - {that: has_line_matching, expression: 'north\tchr1\t0\t300\t\d+\t\S+\t0\.001[678]\d*\t.*'}
        - {that: has_line_matching, expression: 'south\tchr1\t0\t300\t\d+\t\S+\t0\.00(09|1[0-3])\d*\t.*'}
    FST:
      asserts:
        - {that: has_line_matching, expression: 'north\tsouth\tchr1\t300\t600\t\d+\t\S+\t0\.[78]\d*'}
    Spectra:
      asserts:
        - {that: has_n_lines, n: 39}
    Report:
      asserts:
        - {that: has_size, min: 10000}
