"""Our own layouts for securities: their terms, and their prices."""

from ratecore.ingest.readers.tabular.table import Layout

LAYOUTS: tuple[Layout, ...] = ()
