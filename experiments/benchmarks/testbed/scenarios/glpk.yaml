# Debian's GLPK on generated set-packing problems.
scenario:
  name: function
  function: experiments.benchmarks.testbed.solvers:glpk
  generator: experiments.benchmarks.testbed.solvers:packing_lp
  deterministic: true
  space:
    branching: {choices: [first, last, mostf, drtom, pcost], default: drtom}
    backtracking: {choices: [dfs, bfs, bestp, bestb], default: bestb}
    presolver: {choices: [intopt, nointopt], default: intopt}
    basis: {choices: [std, adv, bib], default: adv, when: {presolver: nointopt}}
    simplex: {choices: [primal, dual], default: primal, when: {presolver: nointopt}}
    fpump: {choices: [true, false], default: false}
    gomory: {choices: [true, false], default: false}
    mir: {choices: [true, false], default: false}
    cover: {choices: [true, false], default: false}
    clique: {choices: [true, false], default: false}
utility:
  scale: 0.02
