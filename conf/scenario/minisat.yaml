# @package _global_
# Debian's MiniSat on generated 3-SAT and graph-colouring formulas.
scenario:
  name: minisat
  command: minisat -verb=0 {params} {instance}
  param_format: -{name}={value}
  success_codes: [10, 20]
  generator: experiments.scenarios.formulas:formula
  instance_suffix: .cnf
  space:
    rnd-freq: {type: real, range: [0, 0.2], default: 0}
    var-decay: {type: real, range: [0.7, 0.999], default: 0.95}
    cla-decay: {type: real, range: [0.9, 0.9999], default: 0.999}
    rinc: {type: real, range: [1.1, 4], default: 2}
    rfirst: {type: integer, range: [10, 1000], log: true, default: 100}
    phase-saving: {type: ordinal, choices: [0, 1, 2], default: 2}
    ccmin-mode: {type: ordinal, choices: [0, 1, 2], default: 2}
    luby: {choices: ["on", "off"], default: "on", format: {"on": -luby, "off": -no-luby}}
    pre: {choices: ["on", "off"], default: "on", format: {"on": -pre, "off": -no-pre}}
    elim:
      choices: ["on", "off"]
      default: "on"
      format: {"on": -elim, "off": -no-elim}
      when: pre == "on"
utility:
  scale: 0.03
