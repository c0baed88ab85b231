# Prints, as CSV, the posterior package's summary of the Stan CSV files in a directory.
suppressMessages(library(posterior))
files <- Sys.glob(file.path(commandArgs(trailingOnly = TRUE)[1], "draws_*.csv"))
chains <- lapply(seq_along(files), function(i) cbind(read.csv(files[i], comment.char = "#"), .chain = i))
draws <- do.call(rbind, chains)
indexed <- grepl("\\.[0-9]+$", names(draws))
names(draws)[indexed] <- paste0(gsub(".", ",", sub(".", "[", names(draws)[indexed], fixed = TRUE), fixed = TRUE), "]")
draws <- as_draws_df(draws[!endsWith(names(draws), "__")])

p <- c(0.05, 0.5, 0.95)
table <- summarise_draws(draws, mean, sd, ~quantile2(.x, p), rhat, ess_bulk, ess_tail, mcse_mean, mcse_sd, ~mcse_quantile(.x, p))
table <- as.data.frame(table)
table[-1] <- lapply(table[-1], function(x) sprintf("%.17g", ifelse(is.na(x), NaN, as.numeric(x))))
write.csv(table, stdout(), row.names = FALSE)
