"""The one grid on which daily moves, covariances and key rates are measured."""

import numpy as np

from ratecore.conventions.tenors import tenor_years

KEY_TENOR_LABELS = ("1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
KEY_TENORS = np.array([tenor_years(label) for label in KEY_TENOR_LABELS])
KEY_TENORS.setflags(write=False)
