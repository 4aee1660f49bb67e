"""The parts of benchmark.py: `rows_*` measure, and the rest set up cases and run programs."""
