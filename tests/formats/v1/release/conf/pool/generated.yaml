# New random problems. The run folder gets them as pool.json, for pool=stored.
name: generated
family: regular
sizes: [14, 16]
per_size: 6
# none, hard, trainable or rqaoa_hard
screen: none
hard_ratio: 0.95
# The shots at which "hard" is judged; null is the probe's.
hard_shots: null
seed: 0
