format: jb-book
root: book/index
parts:
  - caption: I. The TFR of every country
    chapters:
      - file: book/tfr/three-phases
      - file: book/tfr/projections
      - file: book/tfr/hindsight
  - caption: II. An uncertain past
    chapters:
      - file: book/past/sources
      - file: book/past/uncertain-past
      - file: book/past/calibration
  - caption: Reference
    chapters:
      - file: book/reference/bibliography
