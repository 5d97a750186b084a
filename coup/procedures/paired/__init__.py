"""`paired`: betting bounds on paired differences. docs/certificate.md gives the argument.

`plan`, `evidence` and `proof` make the certificate true. `race` and `caps` only choose runs.
"""
