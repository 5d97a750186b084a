# MiniSat and CaDiCaL in one space, so that a schedule can combine configurations of both.
command: "{solver} {params} {instance}"
success_codes: [10, 20]
generator: experiments.scenarios.formulas:formula
instance_suffix: .cnf
space:
  solver: {choices: [minisat, cadical], default: minisat, format: {minisat: -verb=0, cadical: -q}}
  luby:
    {choices: [on, off], default: on, format: {on: -luby, off: -no-luby}, when: {solver: minisat}}
  var-decay:
    {type: real, range: [0.8, 0.999], default: 0.95, format: "-{name}={value}", when: {solver: minisat}}
  phase-saving:
    {choices: [0, 1, 2], default: 2, format: "-{name}={value}", when: {solver: minisat}}
  stabilizeonly: {choices: [0, 1], default: 0, when: {solver: cadical}}
  phase: {choices: [0, 1], default: 1, when: {solver: cadical}}
  walkreleff: {type: integer, range: [1, 1000], log: true, default: 20, when: {solver: cadical}}
utility:
  scale: 0.03
