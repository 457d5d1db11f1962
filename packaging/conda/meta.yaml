# This recipe has never been built. CONTRIBUTING.md says what to change before it goes to Bioconda.
{% set version = "0.3.0" %}

package:
  name: ebcore
  version: {{ version }}

source:
  path: ../..

build:
  number: 0
  skip: true  # [win or py<310]
  script: {{ PYTHON }} -m pip install . --no-deps --no-build-isolation -vv
  entry_points:
    - ebcore = ebcore.cli:run
  run_exports:
    - {{ pin_subpackage("ebcore", max_pin="x.x") }}

requirements:
  build:
    - {{ compiler("c") }}
    - {{ stdlib("c") }}
  host:
    - python
    - pip
    - setuptools >=77
    - cython >=3.1
  run:
    - python
    - numpy >=1.24
    - scipy >=1.10
    - pysam >=0.22,<0.25
    - tqdm >=4.66
    - matplotlib-base >=3.7

test:
  imports:
    - ebcore
  commands:
    - ebcore --version
    # The container that Bioconda tests in has none of the source's files.
    - for n in $(seq 299); do echo "c $n A 40:0:0:0:0:0"; done > pool.sync && echo "c 300 A 20:20:0:0:0:0" >> pool.sync
    - ebcore call --haploids 20 -o calls.vcf --report report.pdf pool.sync
    - grep -v '^#' calls.vcf | grep -q -w PASS

about:
  summary: Variant calling for pooled DNA sequencing, at the false discovery rate that you name
  license: MIT
  license_family: MIT
  license_file: LICENSE

extra:
  identifiers:
    - doi:10.1214/13-AOAS660
