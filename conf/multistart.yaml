defaults:
  - config
  - override /procedure: multistart
  - override /scenario: command
  - _self_

hydra:
  help:
    header: |
      Shares many short runs among randomised heuristics, and returns the best solution.

        ${command:multistart} "scenario.command='./heuristic {params} {instance} {seed}'" \
            scenario.configurations=rules.csv scenario.instances=jobs.txt \
            "scenario.answer_pattern='cost (\S+)'" stop.runs=10000

      docs/multistart.md has the rest.
