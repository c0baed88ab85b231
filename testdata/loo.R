# Prints, one list a line, what R's loo makes of log_lik in each directory of CSV files,
# and then the first model's ELPD less the second's, with its standard error.
suppressMessages(library(loo))
show <- function(values) cat(sprintf("%.17g", values), "\n")

fits <- lapply(commandArgs(trailingOnly = TRUE), function(dir) {
  chains <- lapply(list.files(dir, full.names = TRUE), read.csv, comment.char = "#")
  draws <- do.call(rbind, chains)
  log_lik <- as.matrix(draws[startsWith(names(draws), "log_lik.")])
  chain_id <- rep(seq_along(chains), sapply(chains, nrow))
  fit <- suppressWarnings(loo(log_lik, r_eff = relative_eff(exp(log_lik), chain_id)))
  show(c(fit$estimates["elpd_loo", ], fit$estimates["p_loo", "Estimate"]))
  show(fit$pointwise[, "elpd_loo"])
  show(pareto_k_values(fit))
  show(psis_n_eff_values(fit))
  fit
})
comparison <- loo_compare(list(first = fits[[1]], second = fits[[2]]))
show(c(comparison["first", "elpd_diff"] - comparison["second", "elpd_diff"], max(comparison[, "se_diff"])))
