# What every command shares.
defaults:
  - _self_
  - override hydra/launcher: joblib
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

output_dir: outputs

# The cost model behind every estimated device time.
device:
  job_seconds: 2.0
  shot_seconds: 0.00035

hydra:
  run:
    dir: ${output_dir}/${hydra.job.name}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: ${output_dir}/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ${hydra.job.num}
  callbacks:
    sweep:
      _target_: shotctl.cli.sweeps.SweepCallback
