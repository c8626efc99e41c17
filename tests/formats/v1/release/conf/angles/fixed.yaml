# Your own angles, one of each for every layer, used at every step.
name: fixed
gammas: ???
betas: ???
