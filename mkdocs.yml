site_name: ratecore
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
exclude_docs: |
  *.py
  __pycache__
strict: true
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
nav:
  - index.md
  - Learning: [tutorial.md, glossary.md]
  - Tasks: [morning.md, mapping.md, recovery.md, downloads.md, operations.md, upgrading.md, contributing.md]
  - Reference:
      [data.md, positions.md, securities.md, products.md, checks.md, settings.md, report.md, record.md, alerts.md,
       sql.md, views.md, python.md, store.md, architecture.md, benchmarks.md]
  - Methods:
      [curves.md, instruments.md, futures.md, options.md, currencies.md, inflation.md, risk.md, covariances.md,
       backtests.md, regulation.md, term-premia.md, short-rate.md, real-rate.md, gaussian.md]
