"""`paired` for times that are recorded and repeat exactly, and for the runs of format 1.

It compares runs by position, however far apart they were made. docs/positional.md has the argument.
`plan`, `evidence` and `proof` make the certificate true. `race` and `caps` only choose runs.
"""
