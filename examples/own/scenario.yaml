command: cadical -q -n {params} {instance}
success_codes: [10, 20]
instances: ../cnf
space:
  chrono: {type: ordinal, choices: [0, 1, 2], default: 1}
  scorefactor: {type: integer, range: [500, 1000], default: 950}
  stabilize: {choices: [true, false], default: true}
  stabilizeonly: {choices: [true, false], default: false, when: {stabilize: true}}
  restart: {choices: [on, off], default: on, format: {on: --restart, off: --no-restart}}
  restartint: {type: integer, range: [1, 1000], log: true, default: 2, when: restart == on}
forbidden:
  - restart == off && chrono == 2
utility: {name: log_laplace, scale: 0.03}
