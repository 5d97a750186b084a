# @package _global_
# PyVRP on generated routing instances. The cost is the distance driven, after a fixed amount of work.
# The defaults are PyVRP's own. It needs the `pyvrp` extra.
scenario:
  name: pyvrp
  objective: quality
  function: experiments.scenarios.pyvrp:solve
  generator: experiments.scenarios.routes:routing
  space:
    num_neighbours: {type: integer, range: [3, 59], log: true, default: 50}
    symmetric_proximity: {choices: [true, false], default: true}
    min_perturbations: {type: integer, range: [1, 20], log: true, default: 1}
    max_perturbations: {type: integer, range: [1, 50], log: true, default: 25}
    history_length: {type: integer, range: [1, 1000], log: true, default: 300}
    exhaustive_on_best: {choices: [true, false], default: true}
    load_penalty: {type: real, range: [0.1, 100000], log: true, default: 50000}
    solutions_between_updates: {type: integer, range: [1, 500], log: true, default: 500}
    target_feasible: {type: real, range: [0.1, 0.9], default: 0.65}
    relocate_pairs: {choices: [true, false], default: true}
    swap: {choices: [true, false], default: true}
    swap_pair_with_one: {choices: [true, false], default: true}
    swap_pairs: {choices: [true, false], default: true}
    swap_tails: {choices: [true, false], default: true}
  forbidden:
    - min_perturbations > max_perturbations
stop:
  runs: 1000
