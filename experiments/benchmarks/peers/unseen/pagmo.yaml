# Four of pagmo's metaheuristics on the CEC 2014 functions. It needs `pip install pygmo`.
scenario:
  name: function
  objective: quality
  function: experiments.benchmarks.peers.unseen.pagmo:solve
  generator: experiments.benchmarks.peers.unseen.pagmo:function_number
  space:
    algorithm: {choices: [pso, de, sga, bee_colony], default: pso}
    population: {type: integer, range: [6, 200], log: true, default: 20}
    omega: {type: real, range: [0.05, 1], default: 0.7298, when: algorithm == "pso"}
    eta1: {type: real, range: [0.1, 4], default: 2.05, when: algorithm == "pso"}
    eta2: {type: real, range: [0.1, 4], default: 2.05, when: algorithm == "pso"}
    max_vel: {type: real, range: [0.01, 1], log: true, default: 0.5, when: algorithm == "pso"}
    pso_variant: {choices: [1, 2, 3, 4, 5, 6], default: 5, when: algorithm == "pso"}
    neighb_type: {choices: [1, 2, 3, 4], default: 2, when: algorithm == "pso"}
    neighb_param: {type: integer, range: [2, 5], default: 4, when: {neighb_type: [2, 4]}}
    F: {type: real, range: [0.05, 1], default: 0.8, when: algorithm == "de"}
    CR: {type: real, range: [0, 1], default: 0.9, when: algorithm == "de"}
    de_variant: {choices: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10], default: 2, when: algorithm == "de"}
    cr: {type: real, range: [0, 1], default: 0.9, when: algorithm == "sga"}
    m: {type: real, range: [0.005, 0.5], log: true, default: 0.02, when: algorithm == "sga"}
    param_s: {type: integer, range: [1, 5], default: 2, when: algorithm == "sga"}
    crossover: {choices: [exponential, binomial, single], default: exponential, when: algorithm == "sga"}
    mutation: {choices: [polynomial, gaussian, uniform], default: polynomial, when: algorithm == "sga"}
    selection: {choices: [tournament, truncated], default: tournament, when: algorithm == "sga"}
    limit: {type: integer, range: [1, 500], log: true, default: 20, when: algorithm == "bee_colony"}
