"""From a recording to results, and what another setting would have done."""
