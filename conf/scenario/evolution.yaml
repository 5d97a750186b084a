# @package _global_
# SciPy's differential evolution on shifted test functions. The cost is log10 of the error, after a
# fixed number of evaluations. The defaults are SciPy's own.
scenario:
  name: evolution
  objective: quality
  function: experiments.scenarios.evolution:solve
  generator: experiments.scenarios.landscapes:landscape
  space:
    base: {choices: [best1, best2, rand1, rand2, randtobest1, currenttobest1], default: best1}
    crossover: {choices: [bin, exp], default: bin}
    popsize: {type: integer, range: [2, 20], log: true, default: 15}
    mutation: {type: real, range: [0.05, 1.2], default: 0.5}
    dither: {choices: [true, false], default: true}
    spread: {type: real, range: [0.01, 0.75], default: 0.5, when: {dither: true}}
    recombination: {type: real, range: [0, 1], default: 0.7}
    init: {choices: [latinhypercube, halton, random], default: latinhypercube}
stop:
  runs: 1000
