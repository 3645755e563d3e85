# A competitor in R: mgcv's Gaussian location-scale model, for one dimension. See docs/competitors.md.
suppressMessages(library(mgcv))

serve_method(function(t, x, knots = 20) {
  k <- min(knots, length(unique(t)) - 1)
  model <- gam(list(y ~ s(t, k = k), ~ s(t, k = k)), family = gaulss(), data = data.frame(t = t, y = x[, 1]))
  at <- function(t) predict(model, data.frame(t = t), type = "response") # The mean, and 1 / deviation.
  list(
    sample = function(t, n) with(list(p = at(t)), rnorm(n, p[1], 1 / p[2])),
    logpdf = function(t, x) with(list(p = at(t)), dnorm(x[, 1], p[1], 1 / p[2], log = TRUE))
  )
})
