# Ten randomised dispatch rules, on one instance of weighted tardiness.
function: experiments.scenarios.tardiness:dispatch
instances: [monday]
space:
  rule: [shortest, earliest, slack, covert, atc]
  bias: [3, 10]
stop:
  runs: 2000
