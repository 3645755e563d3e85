# mgcv's Gaussian location-scale model for one value, by REML. AIC chooses values or logs, and time or its root.
# requires: mgcv
# units: original
source(file.path(script_folder(), "curves.R"))
suppressMessages(library(mgcv))

serve_method(function(t, x) {
  rows <- data.frame(t = t, x1 = x[, 1])

  k <- min(20, length(unique(rows$t)) - 1, nrow(rows) %/% 4)
  formulas <- if (k >= 3) list(y ~ s(u, k = k), ~ s(u, k = min(10, k))) else list(y ~ u, ~u)
  scales <- value_scales(rows$x1)
  clocks <- list(time = identity, root = function(t) sqrt(t - min(rows$t)))

  fit_on <- function(scale, clock) {
    data <- data.frame(y = scales[[scale]]$to(rows$x1), u = clocks[[clock]](rows$t))
    model <- attempt(gam(formulas, family = gaulss(b = 0.001), data = data, method = "REML"))
    list(model = model, scale = scales[[scale]], chosen = list(scale = scale, clock = clock))
  }
  choices <- expand.grid(scale = names(scales), clock = names(clocks), stringsAsFactors = FALSE)
  best <- lowest_aic(Map(fit_on, choices$scale, choices$clock), rows$x1)

  grid <- grid_of(rows)
  fitted <- predict(best$model, data.frame(u = clocks[[best$chosen$clock]](grid$t)), type = "response")
  location <- along(grid, fitted[, 1])
  deviation <- along(grid, 1 / fitted[, 2])

  logpdf <- function(t, x) dnorm(best$scale$to(x), location(t), deviation(t), log = TRUE) + best$scale$log_slope(x)
  draw <- function(t, n) best$scale$back(rnorm(n, location(t), deviation(t)))
  list(chosen = best$chosen, logpdf = logpdf, sample = draw)
})
