"""`paired`: a search, and bouts that certify its leader. docs/certificate.md gives the argument.

`bouts`, `duel`, `census` and `league` make the statements true. The rest only chooses runs.
"""
