# @package _global_
# HiGHS on generated combinatorial auctions. Every answer is checked against the known optimum.
scenario:
  name: highs
  function: experiments.scenarios.highs:solve
  generator: experiments.scenarios.auctions:auction
  checker: experiments.scenarios.auctions:is_optimal
  space:
    presolve: {choices: ["choose", "off"], default: "choose"}
    mip_allow_restart: {choices: [true, false], default: true}
    mip_detect_symmetry: {choices: [true, false], default: true}
    mip_heuristic_effort: {type: real, range: [0.001, 0.5], log: true, default: 0.05}
    mip_heuristic_run_feasibility_jump: {choices: [true, false], default: true}
    mip_heuristic_run_rins: {choices: [true, false], default: true}
    mip_heuristic_run_rens: {choices: [true, false], default: true}
    mip_heuristic_run_root_reduced_cost: {choices: [true, false], default: true}
    mip_heuristic_run_zi_round: {choices: [true, false], default: false}
    mip_heuristic_run_shifting: {choices: [true, false], default: false}
    mip_pool_soft_limit: {type: integer, range: [1, 10000], log: true, default: 10000}
    mip_pool_age_limit: {type: integer, range: [1, 100], log: true, default: 30}
    mip_lp_age_limit: {type: integer, range: [1, 50], log: true, default: 10}
    mip_pscost_minreliable: {type: ordinal, choices: [0, 1, 2, 4, 8, 16], default: 8}
utility:
  scale: 0.05
stop:
  wall_seconds: 60
