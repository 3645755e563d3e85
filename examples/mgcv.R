# A competitor in R: mgcv's Gaussian location-scale model, for one dimension. See docs/competitors.md.
suppressMessages(library(mgcv))
rows <- read.csv(commandArgs(trailingOnly = TRUE)[1]) # t, snapshot, weight, held_out, x1

start <- proc.time()[["elapsed"]]
k <- min(20, length(unique(rows$t)) - 1)
model <- gam(list(x1 ~ s(t, k = k), ~ s(t, k = k)), family = gaulss(), data = rows)
cat("= seconds=", proc.time()[["elapsed"]] - start, "\n", sep = "")

input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  words <- strsplit(line, " ", fixed = TRUE)[[1]]
  numbers <- as.numeric(words[-1])
  at <- predict(model, data.frame(t = numbers[1]), type = "response") # The mean, and 1 / deviation.
  if (words[1] == "logpdf") {
    answer <- dnorm(numbers[-1], at[1], 1 / at[2], log = TRUE)
  } else {
    set.seed(numbers[3])
    answer <- rnorm(numbers[2], at[1], 1 / at[2])
  }
  writeLines(paste(c("=", sprintf("%.17g", answer)), collapse = " ")) # cat would write each number on its own.
  flush(stdout())
}
