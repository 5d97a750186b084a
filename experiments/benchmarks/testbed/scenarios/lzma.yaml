# Python's LZMA on generated files. The cost is the compressed size.
scenario:
  name: function
  objective: quality
  function: experiments.benchmarks.testbed.solvers:compress
  generator: experiments.benchmarks.testbed.solvers:data_file
  deterministic: true
  space:
    lc: {type: integer, range: [0, 4], default: 3}
    lp: {type: integer, range: [0, 4], default: 0}
    pb: {type: integer, range: [0, 4], default: 2}
    mode: {choices: [fast, normal], default: normal}
    mf: {choices: [hc3, hc4, bt2, bt3, bt4], default: bt4}
    nice_len: {type: integer, range: [4, 273], log: true, default: 64}
    depth: {type: integer, range: [1, 200], log: true, default: 48}
    dict_size: {type: integer, range: [4096, 65536], log: true, default: 65536}
    delta: {choices: [true, false], default: false}
    dist: {type: integer, range: [1, 8], default: 1, when: {delta: true}}
  forbidden:
    - lc + lp > 4
