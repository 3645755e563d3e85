# mgcv's sinh-arcsinh model for one value, with smooth curves for all four of its parameters where they can be fitted.
# requires: mgcv
source(file.path(dirname(sub("--file=", "", grep("^--file=", commandArgs(), value = TRUE))), "protocol.R"))
suppressMessages(library(mgcv))
rows <- read_rows()
start <- seconds_used()

k <- min(20, length(unique(rows$t)) - 1)
few <- min(5, k)
formulas <- list(
  curved = list(x1 ~ s(t, k = k), ~ s(t, k = min(10, k)), ~ s(t, k = few), ~ s(t, k = few)),
  constant = list(x1 ~ s(t, k = k), ~ s(t, k = min(10, k)), ~1, ~1),
  straight = list(x1 ~ t, ~t, ~1, ~1)
)
if (nrow(rows) < 1000) formulas$curved <- NULL # Few rows cannot tell how the tails change.
for (shape in names(formulas)) {
  model <- try(suppressWarnings(gam(formulas[[shape]], family = shash(), data = rows, optimizer = "efs")), silent = TRUE)
  if (!inherits(model, "try-error")) break
}
grid <- grid_of(rows)
fitted <- predict(model, grid, type = "response") # Location, log scale, skewness and log kurtosis.
if (nrow(rows) < 200) { # So few rows make the tails far too light, so it takes the family's Gaussian member.
  shape <- "gaussian"
  gaussian <- predict(gam(formulas$constant[1:2], family = gaulss(), data = rows), grid, type = "response")
  fitted <- cbind(gaussian[, 1], -log(gaussian[, 2]), 0, 0)
}
curves <- lapply(1:4, function(j) along(grid, fitted[, j]))
at <- function(t) list(mu = curves[[1]](t), sigma = exp(curves[[2]](t)), eps = curves[[3]](t), delta = exp(curves[[4]](t)))

logpdf <- function(t, x) {
  p <- at(t)
  z <- (x - p$mu) / (p$sigma * p$delta)
  angle <- pmin(pmax(p$delta * asinh(z) - p$eps, -300), 300)
  dnorm(sinh(angle), log = TRUE) + log(cosh(angle)) - log1p(z^2) / 2 - log(p$sigma)
}
draw <- function(t, n) {
  p <- at(t)
  p$mu + p$sigma * p$delta * sinh((asinh(rnorm(n)) + p$eps) / p$delta)
}
serve(list(shape = shape, seconds = seconds_used() - start), logpdf, draw)
