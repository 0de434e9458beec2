# BoolNet's exhaustive search of a threshold network: Rscript boolnet.R LINES.csv
# Prints the seconds that the search alone took, and then the size of each basin.
suppressMessages(library(BoolNet))
lines <- read.csv(commandArgs(trailingOnly = TRUE)[1])
size <- max(lines$pre, lines$post) + 1

truth_table <- function(neuron) {
  own <- lines[lines$post == neuron, ]
  inputs <- union(own$pre, neuron)
  states <- as.matrix(rev(expand.grid(rep(list(0:1), length(inputs)))))  # the first input is the highest bit
  drive <- states[, match(own$pre, inputs), drop = FALSE] %*% own$weight
  list(input = inputs + 1, func = as.integer(drive + states[, match(neuron, inputs)] > 0), expression = "")
}

genes <- paste0("n", seq_len(size))
network <- structure(
  list(interactions = setNames(lapply(seq_len(size) - 1, truth_table), genes), genes = genes, fixed = rep(-1, size)),
  class = "BooleanNetwork"
)
taken <- system.time(found <- getAttractors(network, method = "exhaustive", returnTable = FALSE))
cat(taken[["elapsed"]], format(sapply(found$attractors, function(one) one$basinSize), scientific = FALSE), "\n")
