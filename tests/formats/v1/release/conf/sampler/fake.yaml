# An offline snapshot of an IBM device, with its noise.
name: fake
_target_: shotctl.quantum.backends.fake
backend: fake_guadalupe
threads: 1
