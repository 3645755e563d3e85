# Held-out scores of mgcv, gamlss, lme4 and survreg on one set of harness/benchmarks/covariates.py, with all of its covariates.
# Usage: covariates.R DATA.csv FOLDS OUT.csv
suppressMessages({
  library(mgcv)
  library(gamlss)
})
words <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(words[1], stringsAsFactors = TRUE)
numbers <- c("t", grep("^c[0-9]", names(rows), value = TRUE))
factors <- grep("^g[0-9]", names(rows), value = TRUE)
has_site <- "site" %in% names(rows)
longest_fit <- 120

attempt <- function(fit) {
  setTimeLimit(cpu = longest_fit, transient = TRUE)
  on.exit(setTimeLimit())
  tryCatch(suppressMessages(suppressWarnings(fit)), error = function(error) NULL)
}
sum_of <- function(terms, response = NULL) reformulate(terms, response, env = parent.frame())
knots <- function(name, most) min(if (name == "t") 2 * most else most, length(unique(rows[[name]])) - 2)
smooths <- function(names, most) {
  vapply(names, function(name) if (knots(name, most) < 3) name else sprintf("s(%s, k = %d, bs = 'cr')", name, knots(name, most)), "")
}

# The terms of the location and of the scale. Interactions with time enter one by one, while they lower the AIC.
mgcv_terms <- function(train, form) {
  site <- if (has_site) "s(site, bs = 're')"
  if (form == "linear") {
    return(list(c(smooths("t", 10), numbers[-1], factors, site), smooths("t", 5)))
  }
  additive <- list(c(smooths(numbers, 10), factors, site), c(smooths(numbers, 5), factors))
  others <- c(
    sprintf("ti(t, %s, k = c(%d, 4))", numbers[-1], min(5, knots("t", 10))),
    sprintf("s(t, by = ordered(%s), k = %d, bs = 'cr')", factors, knots("t", 10))
  )
  aic <- function(terms) {
    model <- attempt(bam(sum_of(terms, "y"), data = train))
    if (is.null(model)) Inf else AIC(model)
  }
  interacting <- additive
  for (step in 1:3) {
    scores <- vapply(others, function(term) aic(c(interacting[[1]], term)), 0)
    if (min(scores) > aic(interacting[[1]]) - 2) break
    interacting[[1]] <- c(interacting[[1]], others[which.min(scores)])
    others <- others[-which.min(scores)]
  }
  interacting
}

# The values or their logs, whichever an additive model fits better, standardised as `y`.
on_best_scale <- function(train, test) {
  aic <- function(y) AIC(bam(sum_of(c(smooths(numbers, 10), factors), "y"), data = cbind(train, y = y)))
  takes_logs <- min(train$x1) > 0 && aic(log(train$x1)) + 2 * sum(log(train$x1)) < aic(train$x1)
  to <- if (takes_logs) log else identity
  spread <- sd(to(train$x1))
  standard <- function(part) cbind(part, y = (to(part$x1) - mean(to(train$x1))) / spread)
  list(train = standard(train), test = standard(test), log_slope = -log(spread) - if (takes_logs) log(test$x1) else 0)
}

mgcv_shash <- function(form) {
  function(train, test) {
    scaled <- on_best_scale(train, test)
    terms <- mgcv_terms(scaled$train, form)
    skew <- if (nrow(train) >= 1200) smooths("t", 3) else "1"
    formulas <- list(sum_of(terms[[1]], "y"), sum_of(terms[[2]]), sum_of(skew), ~1)
    p <- predict(gam(formulas, family = shash(), data = scaled$train, optimizer = "efs"), scaled$test, type = "response")
    delta <- exp(p[, 4])
    z <- (scaled$test$y - p[, 1]) / (exp(p[, 2]) * delta)
    angle <- delta * asinh(z) - p[, 3]
    dnorm(sinh(angle), log = TRUE) + log(cosh(angle)) - log1p(z^2) / 2 - p[, 2] + scaled$log_slope
  }
}

gamlss_with <- function(family) {
  function(train, test) {
    pb_of <- function(names) ifelse(vapply(names, knots, 0, 10) < 3, names, sprintf("pb(%s)", names))
    columns <- c("x1", numbers, factors, if (has_site) "site")
    mu <- sum_of(c(pb_of(numbers), factors, if (has_site) "random(site)"), "x1")
    sigma <- sum_of(if (nrow(train) >= 1200) c(pb_of(numbers), factors) else pb_of("t"))
    control <- gamlss.control(trace = FALSE, n.cyc = 30, c.crit = 0.1)
    model <- do.call(gamlss, list(mu, sigma, family = as.name(family), data = train[columns], control = control))
    capture.output(p <- predictAll(model, newdata = test[columns], data = train[columns]))
    do.call(paste0("d", family), c(list(test$x1), p[model$parameters], log = TRUE))
  }
}

# A level and a slope for each subject, which a new subject's rows have integrated out.
lme4_slopes <- function(train, test) {
  curve <- sprintf("splines::ns(t, %d)", min(4, knots("t", 10)))
  terms <- c(curve, sprintf("t * %s", c(numbers[-1], factors)), if (has_site) "(1 | site)", "(t | subject)")
  model <- lme4::lmer(sum_of(terms, "x1"), train)
  centre <- predict(model, test, re.form = if (has_site) ~ (1 | site) else NA)
  own <- cbind(1, test$t)
  dnorm(test$x1, centre, sqrt(rowSums(own %*% lme4::VarCorr(model)$subject * own) + sigma(model)^2), log = TRUE)
}

mgcv_nb <- function(train, test) {
  model <- gam(sum_of(c(smooths(numbers, 10), factors), "x1"), family = nb(), data = train, method = "REML")
  dnbinom(test$x1, size = model$family$getTheta(TRUE), mu = predict(model, test, type = "response"), log = TRUE)
}

survreg_lognormal <- function(train, test) {
  read <- function(part) transform(part, seen = !startsWith(as.character(x1), "<"), y = as.numeric(sub("<", "", x1)))
  test <- read(test)
  terms <- c(sprintf("splines::ns(%s, 4)", numbers), factors, sprintf("I(t * model.matrix(~ %s)[, -1])", factors))
  model <- survival::survreg(sum_of(terms, quote(survival::Surv(y, seen, type = "left"))), read(train), dist = "lognormal")
  centre <- predict(model, test, type = "lp")
  ifelse(test$seen, dlnorm(test$y, centre, model$scale, log = TRUE), plnorm(test$y, centre, model$scale, log.p = TRUE))
}

peers <- if (!is.numeric(rows$x1)) {
  list(survreg = survreg_lognormal)
} else if (all(rows$x1 == round(rows$x1))) {
  list("gamlss-NBI" = gamlss_with("NBI"), "mgcv-nb" = mgcv_nb)
} else {
  c(
    list("mgcv-linear" = mgcv_shash("linear"), "mgcv-interacting" = mgcv_shash("interacting")),
    if (min(rows$x1) > 0) list("gamlss-BCTo" = gamlss_with("BCTo")) else list("gamlss-JSU" = gamlss_with("JSU")),
    if (anyDuplicated(rows$subject)) list(lme4 = lme4_slopes)
  )
}

scored <- function(peer) {
  folds <- seq_len(as.integer(words[2])) - 1
  start <- proc.time()[["user.self"]]
  logs <- lapply(folds, function(fold) attempt(peers[[peer]](rows[rows$fold != fold, ], rows[rows$fold == fold, ])))
  score <- if (any(lengths(logs) == 0)) NA else mean(unlist(logs))
  data.frame(method = peer, log_density = score, fit_seconds = (proc.time()[["user.self"]] - start) / length(folds))
}
write.csv(do.call(rbind, lapply(names(peers), scored)), words[3], row.names = FALSE)
