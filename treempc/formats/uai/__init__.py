"""The `uai` format: a Markov or Bayesian network, as variables, scopes and tables."""
