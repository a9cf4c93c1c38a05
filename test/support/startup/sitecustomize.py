"""Python runs this first in every process that the tests start, pytest's workers included."""

import gc

# At the default of 700, the garbage collector takes up to a fifth of a start.
gc.set_threshold(20_000)
