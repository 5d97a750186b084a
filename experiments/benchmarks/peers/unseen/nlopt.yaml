# Seven of NLopt's derivative-free methods on generated landscapes. It needs `pip install nlopt`.
scenario:
  name: function
  objective: quality
  function: experiments.benchmarks.peers.unseen.restarts:solve
  generator: experiments.scenarios.landscapes:landscape
  space:
    method:
      choices: [LN_NELDERMEAD, LN_SBPLX, LN_BOBYQA, LN_PRAXIS, GN_CRS2_LM, GN_ISRES, GN_ESCH]
      default: LN_NELDERMEAD
    population: {type: integer, range: [15, 200], log: true, default: 60, when: {method: [GN_CRS2_LM, GN_ISRES]}}
    step: {type: real, range: [0.002, 0.45], log: true, default: 0.25}
    shrink: {type: real, range: [0.05, 1], log: true, default: 1}
    tolerance: {type: real, range: [1.0e-8, 0.1], log: true, default: 1.0e-6}
    start_share: {type: real, range: [0.05, 1], log: true, default: 1}
    samples: {type: integer, range: [1, 150], log: true, default: 1}
    kick: {type: real, range: [0.001, 1], log: true, default: 1}
