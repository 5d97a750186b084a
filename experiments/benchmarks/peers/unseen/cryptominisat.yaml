# Debian's cryptominisat (5.11.4) on generated 3-SAT and graph-colouring formulas.
scenario:
  name: command
  command: cryptominisat5 --verb=0 --printsol=0 --random={seed} {params} {instance}
  success_codes: [10, 20]
  generator: experiments.scenarios.formulas:formula
  instance_suffix: .cnf
  space:
    polar: {choices: ["true", "false", rnd, auto, stable], default: auto}
    restart: {choices: [auto, geom, glue, luby], default: auto, format: {auto: "", geom: --restart=geom, glue: --restart=glue, luby: --restart=luby}}
    branchstr: {choices: [vmtf+vsids, vsids, vmtf, rand+vsids], default: vmtf+vsids}
    rstfirst: {type: integer, range: [10, 10000], log: true, default: 100}
    gluehist: {type: integer, range: [5, 500], log: true, default: 50}
    locgmult: {type: real, range: [0.5, 1], default: 0.8}
    ratiogluegeom: {type: integer, range: [1, 20], log: true, default: 5}
    blockingglue: {choices: [0, 1], default: 1}
    lwrbndblkrest: {type: integer, range: [100, 100000], log: true, default: 10000, when: blockingglue == 1}
    updateglueonanalysis: {choices: [0, 1], default: 1}
    diffdeclevelchrono: {type: integer, range: [1, 100], log: true, default: 20}
    gluecut0: {type: integer, range: [1, 5], default: 3}
    gluecut1: {type: integer, range: [5, 10], default: 6}
    everylev1: {type: integer, range: [200, 50000], log: true, default: 10000}
    everylev2: {type: integer, range: [200, 50000], log: true, default: 15000}
    lev1usewithin: {type: integer, range: [500, 200000], log: true, default: 70000}
    recur: {choices: [0, 1], default: 1}
    moreminim: {choices: [0, 1], default: 1}
    moremoreminim: {choices: [0, 1, 2], default: 2, when: moreminim == 1}
    decbased: {choices: [0, 1], default: 1}
    schedsimp: {choices: [0, 1], default: 1}
    presimp: {choices: [0, 1], default: 0, when: schedsimp == 1}
    confbtwsimp: {type: integer, range: [500, 100000], log: true, default: 40000, when: schedsimp == 1}
    sls: {choices: [0, 1], default: 1}
    varelim: {choices: [0, 1], default: 1, when: schedsimp == 1}
    distill: {choices: [0, 1], default: 1}
    distillminconf: {type: integer, range: [200, 50000], log: true, default: 10000, when: distill == 1}
utility:
  scale: 0.03
