# Rscript gnm.R FILE FACTORS prints the deviance, and the least CPU time of three fits.
suppressMessages(library(gnm))
arguments <- commandArgs(trailingOnly = TRUE)
cells <- transform(read.csv(arguments[1]), age = factor(age), year = factor(year))
formula <- as.formula(sprintf("deaths ~ -1 + age + instances(Mult(age, year), %s)", arguments[2]))
times <- sapply(1:3, function(seed) {
  set.seed(seed)
  used <- system.time(
    fit <<- gnm(formula, offset = log(exposure), family = poisson, data = cells, verbose = FALSE)
  )
  if (isTRUE(fit$converged)) used[["user.self"]] + used[["sys.self"]] else Inf
})
cat(sprintf("%.6f %.3f\n", deviance(fit), min(times)))
