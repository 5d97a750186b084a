# SciPy's generalised simulated annealing on shifted test functions, with no default.
scenario:
  name: function
  objective: quality
  function: experiments.benchmarks.testbed.solvers:anneal
  generator: experiments.scenarios.landscapes:landscape
  space:
    initial_temp: {type: real, range: [0.02, 50000], log: true}
    visit: {type: real, range: [1.1, 2.95]}
    restart_temp_ratio: {type: real, range: [0.000001, 0.5], log: true}
