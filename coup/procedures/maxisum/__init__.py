"""The best expected total from a fixed, small number of runs, after Popovici (2018)."""
