format: jb-book
root: book/index
parts:
  - caption: "Part IV: Fathers and kin"
    chapters:
      - file: book/male/fathers
      - file: book/male/better-forecasts
      - file: book/male/kin
  - caption: Reference
    chapters:
      - file: book/reference/male
      - file: book/reference/bibliography
