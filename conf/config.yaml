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

        python -m experiments.run                     # HiGHS, for a minute
        python -m experiments.run scenario=table scenario.path=times.csv utility.scale=60 \
            executor=simulated stop.epsilon=0.05
        python -m experiments.run scenario=command scenario.space=my.pcs scenario.instances=cnf/ \
            "scenario.command='minisat {params} {instance}'" \
            "scenario.param_format='-{name}={value}'" "scenario.success_codes=[10,20]" \
            utility.scale=10 stop.wall_seconds=3600
        python -m experiments.run scenario_file=my/scenario.yaml
        python -m experiments.run resume=DIR stop.wall_seconds=7200
        python -m experiments.run --multirun seed=1,2,3
    template: |
      ${hydra.help.header}
      == Groups (group=option) ==

      $APP_CONFIG_GROUPS
      == Keys (key=value; docs/settings.md explains each) ==

      $CONFIG
