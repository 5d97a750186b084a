# @package _global_
# HiGHS on generated multidimensional knapsacks that it cannot close in the half second that they get.
scenario:
  name: highs_anytime
  objective: anytime
  maximize: true
  function: experiments.scenarios.highs_anytime:solve
  generator: experiments.scenarios.knapsacks:knapsack
  instance_count: 20
  space:
    presolve: {choices: ["choose", "off"], default: "choose"}
    mip_allow_restart: {choices: [true, false], default: true}
    mip_detect_symmetry: {choices: [true, false], default: true}
    mip_heuristic_effort: {type: real, range: [0.001, 1], log: true, default: 0.05}
    mip_heuristic_run_feasibility_jump: {choices: [true, false], default: true}
    mip_heuristic_run_rins: {choices: [true, false], default: true}
    mip_heuristic_run_rens: {choices: [true, false], default: true}
    mip_heuristic_run_root_reduced_cost: {choices: [true, false], default: true}
    mip_heuristic_run_zi_round: {choices: [true, false], default: false}
    mip_heuristic_run_shifting: {choices: [true, false], default: false}
    mip_pool_soft_limit: {type: integer, range: [1, 10000], log: true, default: 10000}
    mip_lp_age_limit: {type: integer, range: [1, 50], log: true, default: 10}
    mip_pscost_minreliable: {type: ordinal, choices: [0, 1, 2, 4, 8, 16], default: 8}
utility:
  name: uniform
  scale: 0.5
stop:
  wall_seconds: 120
