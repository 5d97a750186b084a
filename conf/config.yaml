defaults:
  - schema
  - procedure: paired
  - utility: log_laplace
  - executor: ray
  - tracking: mlflow
  - scenario: highs
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${sweep_folder:${output_dir},${now:%Y-%m-%d_%H-%M-%S}}
    subdir: .
  job:
    chdir: false
  help:
    header: |
      Tunes a solver, and certifies that the result is nearly the best.

        ${command:run}   # HiGHS, for a minute
        ${command:run} scenario=table scenario.path=times.csv utility.scale=60 \
            executor=simulated stop.epsilon=0.05
        ${command:run} scenario=command scenario.space=my.pcs scenario.instances=cnf/ \
            "scenario.command='minisat {params} {instance}'" \
            "scenario.param_format='-{name}={value}'" "scenario.success_codes=[10,20]" \
            utility.scale=10 stop.wall_seconds=3600
        ${command:run} scenario_file=my/scenario.yaml
        ${command:run} resume=DIR stop.wall_seconds=7200
        ${command:run} --multirun seed=1,2,3
    template: |
      ${hydra.help.header}
      == Groups (group=option) ==

      $APP_CONFIG_GROUPS
      == Keys (key=value; docs/settings.md explains each) ==

      ${keys:}

      Each overrides those before it: the defaults, resume=DIR, scenario_file=FILE, your configs
      (--config-dir DIR), and the command line. --cfg job prints the values that would run.
