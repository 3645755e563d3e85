# What the rivals that are written in R have in common.

# Predictions are slow in R, so a model's parameters are computed once on this grid of times.
# It is finer at the start, where a power of time is steep.
grid_of <- function(rows) data.frame(t = min(rows$t) + diff(range(rows$t)) * seq(0, 1, length.out = 2001)^2)
along <- function(grid, values) approxfun(grid$t, values, rule = 2, ties = mean)

# The fit, or NULL if it fails.
attempt <- function(fit) tryCatch(suppressWarnings(fit), error = function(error) NULL)

# The scales on which to model `x`: standardised values, and if they are positive, standardised logs.
# Each has the map to that scale, the map back, and the log of its slope.
value_scales <- function(x) {
  standardised <- function(to, back, log_slope) {
    centre <- mean(to(x))
    spread <- sd(to(x))
    list(
      to = function(x) (to(x) - centre) / spread, back = function(y) back(centre + spread * y),
      log_slope = function(x) log_slope(x) - log(spread)
    )
  }
  scales <- list(values = standardised(identity, identity, function(x) 0 * x))
  if (min(x) > 0) scales$logs <- standardised(function(x) log(pmax(x, 1e-300)), exp, function(x) log((x > 0) / pmax(x, 1e-300)))
  scales
}

# Of some fits, each with its `model` and its `scale`, the one with the lowest AIC for the values `x`.
lowest_aic <- function(fits, x) {
  fits <- Filter(function(fit) !is.null(fit$model), fits)
  if (length(fits) == 0) stop("no model could be fitted")
  fits[[which.min(sapply(fits, function(fit) AIC(fit$model) - 2 * sum(fit$scale$log_slope(x))))]]
}
