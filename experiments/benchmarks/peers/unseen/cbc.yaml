# Debian's coinor-cbc (2.10.8) on generated set-packing problems.
scenario:
  name: command
  command: cbc {instance} -randomCbcSeed {seed} {params} -solve
  param_format: "-{name} {value}"
  success_pattern: Optimal solution found
  generator: experiments.benchmarks.peers.unseen.packings:small_packing
  instance_suffix: .lp
  space:
    preprocess: {choices: ["off", "on", equal, sos], default: sos}
    gomoryCuts: {choices: ["off", root, ifmove, forceOn], default: ifmove}
    probingCuts: {choices: ["off", "on", root, ifmove], default: "on"}
    knapsackCuts: {choices: ["off", root, ifmove, forceOn], default: ifmove}
    cliqueCuts: {choices: ["off", root, ifmove, forceOn], default: ifmove}
    mixedIntegerRoundingCuts: {choices: ["off", root, ifmove], default: ifmove}
    flowCoverCuts: {choices: ["off", root, ifmove], default: ifmove}
    twoMirCuts: {choices: ["off", root, ifmove], default: root}
    zeroHalfCuts: {choices: ["off", root, ifmove], default: ifmove}
    passCuts: {choices: [-100, 1, 3, 10, 30], default: -100}
    passTreeCuts: {type: integer, range: [1, 10], log: true, default: 4}
    feasibilityPump: {choices: ["off", "on"], default: "on"}
    passFeasibilityPump: {type: integer, range: [1, 200], log: true, default: 30, when: feasibilityPump == "on"}
    Rins: {choices: ["off", "on", often], default: "on"}
    Rens: {choices: ["off", "on"], default: "off"}
    roundingHeuristic: {choices: ["off", "on"], default: "on"}
    greedyHeuristic: {choices: ["off", "on"], default: "on"}
    DivingCoefficient: {choices: ["off", "on"], default: "on"}
    DivingGuided: {choices: ["off", "on"], default: "off"}
    nodeStrategy: {choices: [hybrid, fewest, depth, upfewest, downfewest, updepth, downdepth], default: fewest}
    strongBranching: {type: integer, range: [0, 20], default: 5}
    trustPseudoCosts: {type: integer, range: [0, 20], default: 5}
    dualPivot: {choices: [automatic, dantzig, steepest], default: automatic}
    scaling: {choices: ["off", equilibrium, geometric, automatic], default: automatic}
utility:
  scale: 0.03
