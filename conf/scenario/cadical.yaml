# @package _global_
# Debian's CaDiCaL on generated 3-SAT and graph-colouring formulas.
scenario:
  name: cadical
  command: cadical -q -n {params} {instance}
  success_codes: [10, 20]
  generator: experiments.scenarios.formulas:formula
  instance_suffix: .cnf
  space:
    block: {choices: [0, 1], default: 0}
    bump: {choices: [0, 1], default: 1}
    bumpreason: {choices: [0, 1], default: 1, when: bump == 1}
    chronoalways: {choices: [0, 1], default: 0}
    chronoreusetrail: {choices: [0, 1], default: 1}
    compact: {choices: [0, 1], default: 1}
    decompose: {choices: [0, 1], default: 1}
    eagersubsume: {choices: [0, 1], default: 1}
    elim: {choices: [0, 1], default: 1}
    forcephase: {choices: [0, 1], default: 0}
    inprocessing: {choices: [0, 1], default: 1}
    lucky: {choices: [0, 1], default: 1}
    minimize: {choices: [0, 1], default: 1}
    phase: {choices: [0, 1], default: 1}
    probe: {choices: [0, 1], default: 1}
    reduce: {choices: [0, 1], default: 1}
    rephase: {choices: [0, 1], default: 1}
    restart: {choices: [0, 1], default: 1}
    restartreusetrail: {choices: [0, 1], default: 1}
    reverse: {choices: [0, 1], default: 0}
    score: {choices: [0, 1], default: 1}
    shuffle: {choices: [0, 1], default: 0}
    stabilize: {choices: [0, 1], default: 1}
    stabilizeonly: {choices: [0, 1], default: 0, when: stabilize == 1}
    subsume: {choices: [0, 1], default: 1}
    ternary: {choices: [0, 1], default: 1}
    transred: {choices: [0, 1], default: 1}
    vivify: {choices: [0, 1], default: 1}
    walk: {choices: [0, 1], default: 1}
    bumpreasondepth: {type: integer, range: [1, 3], default: 1, when: bumpreason == 1}
    chrono: {type: integer, range: [0, 2], default: 1}
    shrink: {type: integer, range: [0, 3], default: 3}
    target: {type: integer, range: [0, 2], default: 1}
    elimint: {type: integer, range: [200, 20000], log: true, default: 2000, when: elim == 1}
    emagluefast: {type: integer, range: [3, 300], log: true, default: 33}
    emaglueslow: {type: integer, range: [1000, 1000000], log: true, default: 100000}
    minimizedepth: {type: integer, range: [1, 1000], log: true, default: 1000, when: minimize == 1}
    probeint: {type: integer, range: [500, 50000], log: true, default: 5000, when: probe == 1}
    reduceint: {type: integer, range: [10, 10000], log: true, default: 300, when: reduce == 1}
    reducetarget: {type: integer, range: [10, 100], default: 75, when: reduce == 1}
    reluctant: {type: integer, range: [16, 16384], log: true, default: 1024}
    rephaseint: {type: integer, range: [10, 100000], log: true, default: 1000, when: rephase == 1}
    restartint: {type: integer, range: [1, 1000], log: true, default: 2, when: restart == 1}
    restartmargin: {type: integer, range: [0, 100], default: 10, when: restart == 1}
    scorefactor: {type: integer, range: [500, 1000], default: 950, when: score == 1}
    stabilizefactor: {type: integer, range: [101, 1000], log: true, default: 200, when: stabilize == 1}
    stabilizeint: {type: integer, range: [10, 100000], log: true, default: 1000, when: stabilize == 1}
    subsumeint: {type: integer, range: [1000, 100000], log: true, default: 10000, when: subsume == 1}
    walkreleff: {type: integer, range: [1, 1000], log: true, default: 20, when: walk == 1}
utility:
  scale: 0.03
