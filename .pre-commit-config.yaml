# The tools come from the project's own environment: pip install -e ".[dev]"
repos:
  - repo: local
    hooks:
      - { id: lint, name: ruff check, entry: ruff check --fix, language: system, types_or: [python, pyi] }
      - { id: format, name: ruff format, entry: ruff format, language: system, types_or: [python, pyi] }
      - { id: types, name: mypy, entry: mypy, language: system, types: [python], pass_filenames: false }
      - { id: imports, name: import contracts, entry: lint-imports, language: system, types: [python], pass_filenames: false }
