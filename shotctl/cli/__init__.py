"""The Hydra side of the commands: configs in, messages and tables out."""
