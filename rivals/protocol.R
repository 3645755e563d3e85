# The script protocol of docs/competitors.md, for the rivals that are written in R.

read_rows <- function() read.csv(commandArgs(trailingOnly = TRUE)[1]) # t, snapshot, weight, held_out, x1

# Predictions are slow in R, so a model's parameters are computed once on this grid of times.
grid_of <- function(rows) data.frame(t = seq(min(rows$t), max(rows$t), length.out = 1001))
along <- function(grid, values) approxfun(grid$t, values, rule = 2, ties = mean)

# Reports `chosen`, and then answers requests with logpdf(t, x) and draw(t, n).
serve <- function(chosen, logpdf, draw) {
  cat("=", paste0(names(chosen), "=", chosen), "\n")
  flush(stdout())
  input <- file("stdin", "r")
  while (length(line <- readLines(input, 1)) > 0) {
    words <- strsplit(line, " ")[[1]]
    numbers <- as.numeric(words[-1])
    if (words[1] == "logpdf") {
      answer <- logpdf(numbers[1], numbers[-1])
    } else {
      set.seed(numbers[3])
      answer <- draw(numbers[1], numbers[2])
    }
    cat("=", sprintf("%.12g", answer), "\n")
    flush(stdout())
  }
}

seconds_used <- function() sum(proc.time()[c("user.self", "sys.self")])
