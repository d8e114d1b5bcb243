format: jb-book
root: book/welcome
parts:
  - caption: The question
    numbered: true
    chapters:
      - file: notebooks/srb
      - file: notebooks/data
  - caption: From births to observations
    numbered: true
    chapters:
      - file: notebooks/jackknife
      - file: notebooks/merging
      - file: notebooks/fertility
  - caption: The transition model
    numbered: true
    chapters:
      - file: notebooks/model
      - file: notebooks/quadrature
      - file: notebooks/nepal
      - file: notebooks/pakistan
      - file: notebooks/own-data
  - caption: Do the conclusions hold?
    numbered: true
    chapters:
      - file: notebooks/validation
      - file: notebooks/calibration
      - file: notebooks/sensitivity
      - file: notebooks/robustness
      - file: notebooks/projections
  - caption: India
    numbered: true
    chapters:
      - file: notebooks/india-inputs
      - file: notebooks/india-projection
      - file: notebooks/india-checks
  - caption: The world
    numbered: true
    chapters:
      - file: notebooks/world-baselines
      - file: notebooks/world-transitions
      - file: notebooks/world-scenarios
      - file: notebooks/world-validation
  - caption: The audit
    numbered: true
    chapters:
      - file: notebooks/audit
  - caption: Manual
    chapters:
      - file: book/manual/install
      - file: book/manual/files
      - file: book/manual/surveys
      - file: book/manual/fitting
      - file: book/manual/specification
      - file: book/manual/report
      - file: book/manual/checks
      - file: book/manual/india
      - file: book/manual/global
      - file: book/manual/ledger
      - file: book/manual/downloads
      - file: book/manual/performance
      - file: book/manual/development
      - file: book/api
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/references
