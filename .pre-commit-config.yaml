# The tools come from the `dev` extra, so that they are the versions that CI runs.
repos:
  - repo: local
    hooks:
      - {id: ruff, name: ruff check, entry: ruff check --fix --force-exclude, language: system, types_or: [python, jupyter]}
      - {id: format, name: ruff format, entry: ruff format --force-exclude, language: system, types_or: [python, jupyter]}
      - {id: mypy, name: mypy, entry: mypy, language: system, files: ^shotctl/, pass_filenames: false}
      - {id: layers, name: lint-imports, entry: lint-imports, language: system, files: ^shotctl/, pass_filenames: false}
