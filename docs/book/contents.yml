root: README
subtrees:
  - caption: The paper
    entries:
      - glob: notebooks/*
      - file: docs/live
  - caption: Beyond the paper
    entries:
      - file: notebooks/beyond/as_printed
      - file: notebooks/beyond/change_the_algorithm
      - file: notebooks/beyond/comparison
      - file: notebooks/beyond/rate_splitting
      - file: notebooks/beyond/power_limits
      - file: notebooks/beyond/own_channels
      - file: notebooks/beyond/own_precoder
      - file: notebooks/beyond/sweep
  - caption: Reference
    entries:
      - file: docs/questions
      - file: docs/notation
      - file: docs/replication
      - file: docs/errata
      - file: docs/sources
      - file: docs/method
      - file: docs/interface
      - file: docs/comparing
      - file: docs/files
      - file: docs/sweeps
      - file: docs/figures
      - file: docs/performance
      - file: docs/book/api_paper
      - file: docs/book/api_plots
      - file: docs/book/api
      - file: docs/book/api_baselines
      - file: docs/make
      - file: docs/contributing
      - file: CHANGELOG
