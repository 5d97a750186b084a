# Debian's clasp on generated 3-SAT and graph-colouring formulas.
scenario:
  name: function
  function: experiments.benchmarks.testbed.solvers:clasp
  generator: experiments.scenarios.formulas:formula
  space:
    heuristic: {choices: [Berkmin, Vmtf, Vsids], default: Vsids}
    decay: {type: integer, range: [70, 99], default: 92, when: {heuristic: Vsids}}
    vsids-acids: {choices: [true, false], default: false, when: {heuristic: Vsids}}
    moved: {type: integer, range: [2, 64], log: true, default: 8, when: {heuristic: Vmtf}}
    checked: {type: integer, range: [16, 2048], log: true, default: 512, when: {heuristic: Berkmin}}
    berk-huang: {choices: [true, false], default: false, when: {heuristic: Berkmin}}
    init-moms: {choices: [true, false], default: true}
    score-res: {choices: [min, set, multiset], default: min}
    score-other: {choices: ["no", all], default: "no"}
    sign-def: {choices: [asp, pos, neg, rnd], default: asp}
    sign-fix: {choices: [true, false], default: false}
    save-progress: {type: ordinal, choices: [0, 1, 10, 100], default: 0}
    init-watches: {choices: [rnd, first, least], default: least}
    rand-freq: {type: ordinal, choices: [0, 0.01, 0.05, 0.2], default: 0}
    sat-prepro: {choices: ["no", "1", "2"], default: "2"}
    strengthen: {choices: ["no", local, recursive], default: recursive}
    antecedents: {choices: [all, short, binary], default: all, when: {strengthen: [local, recursive]}}
    otfs: {type: ordinal, choices: [0, 1, 2], default: 2}
    reverse-arcs: {type: ordinal, choices: [0, 1, 2, 3], default: 0}
    update-lbd: {choices: ["no", less, glucose, pseudo], default: less}
    restarts: {choices: ["no", F, L, x, "+", D], default: L}
    interval: {type: integer, range: [5, 2000], log: true, default: 60, when: restarts != "no"}
    growth: {type: real, range: [1.05, 2], default: 1.5, when: {restarts: x}}
    increment: {type: integer, range: [1, 500], log: true, default: 50, when: {restarts: "+"}}
    margin: {type: real, range: [0.5, 0.95], default: 0.7, when: {restarts: D}}
    local-restarts: {choices: [true, false], default: false, when: {restarts: [F, L, x, "+"]}}
    deletion: {choices: ["no", basic, sort, ipSort, ipHeap], default: basic}
    share: {type: integer, range: [10, 100], default: 50, when: deletion != "no"}
    score: {choices: [activity, lbd, mixed], default: activity, when: deletion != "no"}
    del-glue: {type: integer, range: [0, 8], default: 2, when: deletion != "no"}
    del-grow: {choices: ["yes", "no"], default: "yes", when: deletion != "no"}
    grow-factor: {type: real, range: [1, 2], default: 1.1, when: {del-grow: "yes"}}
utility:
  scale: 0.02
