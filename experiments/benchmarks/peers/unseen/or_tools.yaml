# OR-Tools' routing library, for 20 ms on generated instances. It needs `pip install ortools`.
scenario:
  name: function
  objective: quality
  function: experiments.benchmarks.peers.unseen.or_tools:solve
  generator: experiments.scenarios.routes:routing
  space:
    first_solution_strategy:
      choices: [AUTOMATIC, SAVINGS, CHRISTOFIDES, PARALLEL_CHEAPEST_INSERTION, LOCAL_CHEAPEST_INSERTION, GLOBAL_CHEAPEST_ARC, LOCAL_CHEAPEST_ARC]
      default: AUTOMATIC
    arc_coefficient: {type: real, range: [0.1, 3], default: 1, when: first_solution_strategy == "SAVINGS"}
    savings_neighbors_ratio: {type: real, range: [0.05, 1], log: true, default: 1, when: first_solution_strategy == "SAVINGS"}
    local_search_metaheuristic:
      choices: [AUTOMATIC, GUIDED_LOCAL_SEARCH, SIMULATED_ANNEALING, TABU_SEARCH]
      default: AUTOMATIC
    guided_local_search_lambda_coefficient: {type: real, range: [0.01, 2], log: true, default: 0.1, when: local_search_metaheuristic == "GUIDED_LOCAL_SEARCH"}
    ls_operator_neighbors_ratio: {type: real, range: [0.03, 1], log: true, default: 1}
    use_multi_armed_bandit_concatenate_operators: {choices: [true, false], default: false}
    use_relocate: {choices: [true, false], default: true}
    use_relocate_neighbors: {choices: [true, false], default: false}
    use_exchange: {choices: [true, false], default: true}
    use_cross: {choices: [true, false], default: true}
    use_cross_exchange: {choices: [true, false], default: false}
    use_two_opt: {choices: [true, false], default: true}
    use_or_opt: {choices: [true, false], default: true}
    use_lin_kernighan: {choices: [true, false], default: true}
    use_relocate_expensive_chain: {choices: [true, false], default: true}
    relocate_expensive_chain_num_arcs_to_consider: {type: integer, range: [2, 20], log: true, default: 4, when: use_relocate_expensive_chain == true}
    use_local_cheapest_insertion_close_nodes_lns: {choices: [true, false], default: false}
    heuristic_close_nodes_lns_num_nodes: {type: integer, range: [2, 20], log: true, default: 5, when: use_local_cheapest_insertion_close_nodes_lns == true}
