"""`paired` with guided search. docs/certificate.md gives the argument.

`duel` makes a proposal's certificate true. `screen` and `calendar` only choose runs.
"""
