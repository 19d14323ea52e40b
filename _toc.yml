format: jb-book
root: book/index
parts:
  - caption: "Part III: Fertility by parity"
    chapters:
      - file: book/parity/histories
      - file: book/parity/gams
      - file: book/parity/at-risk
      - file: book/parity/pooling
      - file: book/parity/family-size
      - file: book/parity/choosing-weight
  - caption: Reference
    chapters:
      - file: book/reference/parity
      - file: book/reference/bibliography
