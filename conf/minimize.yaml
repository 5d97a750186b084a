defaults:
  - config
  - override /procedure: minimize
  - override /scenario: command
  - _self_

hydra:
  help:
    header: |
      Finds the least k for which a solver says that there is a solution of cost at most k.

        ${command:minimize} "scenario.command='./decide {instance} {k}'" \
            scenario.instances=graph.col procedure.upper=30 stop.wall_seconds=600

      Exit code 10 is yes, and 20 is no. docs/minimize.md has the rest.
