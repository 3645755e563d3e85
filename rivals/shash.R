# mgcv's sinh-arcsinh model for one value, with smooth curves for all four of its parameters where they can be fitted.
# AIC chooses values or logs. The smoothness of the location adapts over time, wherever there are enough times.
# requires: mgcv
# units: original
source(file.path(script_folder(), "curves.R"))
suppressMessages(library(mgcv))

serve_method(function(t, x) {
  rows <- data.frame(t = t, x1 = x[, 1])

  k <- min(20, length(unique(rows$t)) - 1, nrow(rows) %/% 4)
  few <- min(5, k)
  locations <- list(even = if (k >= 3) y ~ s(t, k = k) else y ~ t)
  if (k == 20) locations$adaptive <- y ~ s(t, k = 20, bs = "ad")
  spread <- if (k >= 3) ~ s(t, k = min(10, k)) else ~t
  shapes <- list(curved = list(~ s(t, k = few), ~ s(t, k = few)), constant = list(~1, ~1), gaussian = list())
  if (nrow(rows) < 1000) shapes$curved <- NULL # Few rows cannot tell how the tails change.
  if (nrow(rows) < 200) shapes$constant <- NULL # Fewer make the tails far too light.
  scales <- value_scales(rows$x1)

  # With the richest shape that can be fitted.
  fit_on <- function(scale, location) {
    data <- data.frame(y = scales[[scale]]$to(rows$x1), t = rows$t)
    for (shape in names(shapes)) {
      formulas <- c(list(locations[[location]], spread), shapes[[shape]])
      model <- attempt(if (shape == "gaussian") {
        gam(formulas, family = gaulss(), data = data)
      } else {
        gam(formulas, family = shash(), data = data, optimizer = "efs")
      })
      if (!is.null(model)) break
    }
    list(model = model, scale = scales[[scale]], chosen = list(scale = scale, location = location, shape = shape))
  }
  best <- lowest_aic(lapply(names(scales), fit_on, "even"), rows$x1)
  adaptive <- if (!is.null(locations$adaptive)) fit_on(best$chosen$scale, "adaptive")
  if (!is.null(adaptive$model)) best <- adaptive

  grid <- grid_of(rows)
  fitted <- predict(best$model, grid, type = "response") # Location, log scale, skewness and log kurtosis.
  if (best$chosen$shape == "gaussian") fitted <- cbind(fitted[, 1], -log(fitted[, 2]), 0, 0)
  curves <- lapply(1:4, function(j) along(grid, fitted[, j]))
  at <- function(t) list(mu = curves[[1]](t), sigma = exp(curves[[2]](t)), eps = curves[[3]](t), delta = exp(curves[[4]](t)))

  logpdf <- function(t, x) {
    p <- at(t)
    z <- (best$scale$to(x) - p$mu) / (p$sigma * p$delta)
    angle <- pmin(pmax(p$delta * asinh(z) - p$eps, -300), 300)
    dnorm(sinh(angle), log = TRUE) + log(cosh(angle)) - log1p(z^2) / 2 - log(p$sigma) + best$scale$log_slope(x)
  }
  draw <- function(t, n) {
    p <- at(t)
    best$scale$back(p$mu + p$sigma * p$delta * sinh((asinh(rnorm(n)) + p$eps) / p$delta))
  }
  list(chosen = best$chosen, logpdf = logpdf, sample = draw)
})
