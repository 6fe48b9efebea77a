"""From floating point to a start for the finish: rounding and crossover."""
