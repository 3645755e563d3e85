# R's gamlss for one value: splines for its location, scale and skewness, and the family with the lowest generalised AIC.
# As in its lms(), the splines are in a power of the time, which follows a steep start.
# A narrow spike at either end, such as dry days with a jitter, is a second part whose chance is smooth in time.
# requires: gamlss, mgcv
# units: original
source(file.path(script_folder(), "curves.R"))
suppressMessages(library(gamlss))

serve_method(function(t, x) {
  rows <- data.frame(t = t, x1 = x[, 1])
  grid <- grid_of(rows)

  # The interval at an end of `x` that holds a twentieth of the rows or more, and at whose edge the density falls over fourfold.
  find_spike <- function(x) {
    best <- list(ratio = 4, range = NULL)
    for (side in c(1, -1)) {
      y <- sort(side * x)
      for (i in unique(round(seq(0.05, 0.9, by = 0.0005) * length(y)))) {
        width <- y[i] - y[1]
        if (i < 30 || width <= 0 || width > diff(range(y)) / 50) next
        ratio <- sum(y > y[i] - width / 2 & y <= y[i]) / (sum(y > y[i] & y <= y[i] + width / 2) + 1)
        if (ratio > best$ratio) best <- list(ratio = ratio, range = sort(side * c(y[1] - width / 100, y[i] + width / 100)))
      }
    }
    best$range
  }
  spike <- find_spike(rows$x1)
  in_spike <- function(x) if (is.null(spike)) rep(FALSE, length(x)) else x >= spike[1] & x <= spike[2]
  chance <- function(t) 0
  if (!is.null(spike)) {
    odds <- mgcv::gam(in_spike(x1) ~ s(t, k = min(20, length(unique(rows$t)) - 1)), family = binomial, data = rows)
    chance <- along(grid, predict(odds, grid, type = "response"))
  }
  body <- rows[!in_spike(rows$x1), c("t", "x1")]
  most <- length(unique(body$t)) - 1

  # The power under which a spline fits the location best. Time itself stays unless another is clearly better.
  aged <- function(t, power) pmax(t - min(rows$t), 0)^power
  powers <- if (most > 3) c(1, 0.75, 0.5, 0.35, 0.2) else 1
  misfit <- function(power) {
    data <- data.frame(y = if (min(body$x1) > 0) log(body$x1) else body$x1, u = aged(body$t, power))
    AIC(mgcv::gam(y ~ s(u, k = min(20, most), bs = "cr"), data = data, method = "REML"), k = 3) + 3 * (power != 1)
  }
  power <- if (length(powers) > 1) powers[which.min(sapply(powers, misfit))] else 1
  body$t <- aged(body$t, power)

  fit_family <- function(family, data, mu, sigma, nu) {
    settings <- gamlss.control(trace = FALSE, n.cyc = 15, c.crit = 0.3)
    inner <- glim.control(cc = 0.1, cyc = 5, bf.cyc = 3, bf.tol = 0.01)
    model <- try(suppressWarnings(gamlss(update(mu, x1 ~ .), sigma.formula = sigma, nu.formula = nu, tau.formula = ~1,
      family = family, data = data, control = settings, i.control = inner
    )), silent = TRUE)
    if (inherits(model, "try-error") || !is.finite(model$G.deviance)) NULL else model
  }

  # Choosing the smoothness is slow, so the families compete with fixed splines, and only the winner gets P-splines.
  fixed <- function(df) as.formula(sprintf("~ splines::ns(t, df = %d)", min(df, most)))
  fit_fixed <- function(family) fit_family(family, body, fixed(8), fixed(4), fixed(2))
  families <- if (min(body$x1) > 0) c("NO", "GA", "BCCGo", "BCTo", "BCPEo", "SHASHo") else c("NO", "TF", "JSU", "SHASHo")
  models <- Filter(Negate(is.null), sapply(families, fit_fixed, simplify = FALSE))
  family <- names(which.min(sapply(models, GAIC, k = 3)))
  finalists <- list(models[[family]], if (most > 2) fit_family(family, body, ~ pb(t), ~ pb(t), ~ pb(t)))
  finalists <- Filter(Negate(is.null), finalists)
  model <- finalists[[which.min(sapply(finalists, GAIC, k = 3))]]

  # The fitted values are smooth in time, so interpolating them spares gamlss's refit for each prediction.
  curves <- sapply(model$parameters, function(name) along(body, fitted(model, name)), simplify = FALSE)
  call_family <- function(prefix, first, t, ...) do.call(paste0(prefix, family), c(list(first), lapply(curves, function(f) f(aged(t, power))), list(...)))
  is_positive <- family %in% c("GA", "BCCGo", "BCTo", "BCPEo")

  logpdf <- function(t, x) {
    logs <- rep(-Inf, length(x))
    allowed <- !is_positive | x > 0
    if (any(allowed)) logs[allowed] <- log1p(-chance(t)) + call_family("d", x[allowed], t, log = TRUE)
    logs[is.nan(logs)] <- -Inf
    inside <- in_spike(x)
    if (any(inside)) logs[inside] <- log(exp(logs[inside]) + chance(t) / diff(spike))
    logs
  }
  draw <- function(t, n) {
    x <- call_family("q", runif(n, 1e-6, 1 - 1e-6), t)
    spiked <- runif(n) < chance(t)
    if (any(spiked)) x[spiked] <- runif(sum(spiked), spike[1], spike[2])
    x
  }
  list(chosen = list(family = family, power = power, parts = 1 + !is.null(spike)), logpdf = logpdf, sample = draw)
})
