# Questions to a model at the rows of a data frame.

absent_columns <- function(object, newdata, roles) {
  design <- object$design
  plain <- c(design$labels, design$columns)
  setdiff(intersect(unlist(lapply(design$terms[intersect(roles, names(design$terms))], all.vars)), plain), names(newdata))
}

has_columns <- function(object, newdata, role) {
  role %in% names(object$design$terms) && (is.null(newdata) || all(all.vars(object$design$terms[[role]]) %in% names(newdata)))
}

# The columns of each row's context, and those of further `roles`. A site may be left out.
rows_for <- function(object, newdata, roles = NULL) {
  design <- object$design
  covariates <- setdiff(design$covariates, if (!has_columns(object, newdata, "site")) "site")
  roles <- intersect(names(design$terms), c("time", "group", covariates, roles))
  if (is.null(newdata)) {
    return(fitted_rows(object)[roles])
  }
  absent <- absent_columns(object, newdata, roles)
  if (length(absent) > 0) stop(sprintf("`newdata` has no column '%s'", absent[1]), call. = FALSE)
  as_rows(lapply(design$terms[roles], evaluate_term, newdata, environment(object$formula)), as.list(design$units))
}

# A matrix with a row for each of `rows`. The command answers for the complete ones, in `each` lines whose last
# `columns` cells hold the numbers.
answers_by_row <- function(object, command, rows, words, each = 1, columns = 1) {
  result <- matrix(NA_real_, nrow(rows), each * columns)
  complete <- stats::complete.cases(rows)
  if (any(complete)) {
    table <- read_table(ask_of_rows(object, command, rows[complete, , drop = FALSE], words))
    numbers <- as.matrix(table[ncol(table) - columns + seq_len(columns)])
    result[complete, ] <- matrix(t(numbers), nrow = sum(complete), byrow = TRUE)
  }
  result
}

# As predict.lm gives it: the limits of the quantile itself, or those between which a new value falls.
with_interval <- function(object, rows, probs, interval, level, reach) {
  result <- if (interval == "confidence") {
    answers_by_row(object, "quantile", rows, c(reach, flags(p = probs, level = level)), columns = 3)
  } else {
    answers_by_row(object, "quantile", rows, c(reach, flags(p = c(probs, (1 - level) / 2, (1 + level) / 2))), 3)
  }
  structure(result, dimnames = list(NULL, c("fit", "lwr", "upr")))
}

predict.driftmix <- function(object, newdata = NULL, type = c("quantile", "density", "logpdf", "cdf", "z", "z-extended", "velocity"),
                             probs = 0.5, extrapolate = FALSE, ..., outside = c("stop", "missing"), forecast = FALSE,
                             conditional = FALSE, interval = c("none", "confidence", "prediction"), level = 0.95) {
  if (...length() > 0) stop(sprintf("predict takes no argument '%s'", c(names(list(...)), "")[1]), call. = FALSE)
  interval <- match.arg(interval)
  type <- match.arg(type)
  outside <- match.arg(outside)
  reach <- flags(extrapolate = extrapolate, forecast = forecast)
  if (interval != "none") {
    if (type != "quantile" || length(probs) != 1 || conditional) stop("`interval` is for the quantile of one probability", call. = FALSE)
    return(with_interval(object, rows_for(object, newdata), probs, interval, level, reach))
  }
  if (type == "quantile") {
    if (conditional) stop("`conditional` is for the types that judge a value, such as \"z\"", call. = FALSE)
    result <- answers_by_row(object, "quantile", rows_for(object, newdata), c(reach, flags(p = probs)), length(probs))
    colnames(result) <- paste0(100 * probs, "%")
    return(if (length(probs) == 1) as.vector(result) else result)
  }
  rows <- rows_for(object, newdata, c(object$design$values, if (conditional) "subject"))
  added <- if (type == "velocity") unname(object$design$labels[object$design$values]) else type
  words <- c(reach, flags(what = type, outside = outside, conditional = conditional))
  result <- answers_by_row(object, "eval", rows, words, columns = length(added))
  if (type == "velocity") structure(result, dimnames = list(NULL, added)) else as.vector(result)
}

driftmix_paths <- function(object, newdata, at, forecast = FALSE) {
  rows <- rows_for(object, newdata, object$design$values)
  complete <- which(stats::complete.cases(rows))
  times <- words_of_times(object$design, at)
  lines <- ask_of_rows(object, "paths", rows[complete, , drop = FALSE], flags(at = times, forecast = forecast))
  paths <- restore_table(object$design, lines, c("point", "time", object$design$values))
  paths$point <- complete[paths$point]
  paths
}

# The model with the times of its incomplete rows taken away, so that every answer for those is missing.
only_complete <- function(object) {
  object$design$rows$time[!stats::complete.cases(fitted_rows(object))] <- NA
  object
}

residuals.driftmix <- function(object, ..., conditional = FALSE) predict(only_complete(object), type = "z", conditional = conditional)

fitted.driftmix <- function(object, ...) predict(only_complete(object))

nobs.driftmix <- function(object, ...) {
  if (is.null(object$stripped)) sum(is_fitted(object$design$rows, object$design$values)) else object$stripped$rows
}

model.frame.driftmix <- function(formula, ...) {
  design <- formula$design
  rows <- fitted_rows(formula)
  roles <- union(design$values, names(rows))
  stats::setNames(rows[is_fitted(rows, design$values), roles, drop = FALSE], design$labels[roles])
}

# An average of penalised fits has no count of parameters, so there are no degrees of freedom, and no AIC.
logLik.driftmix <- function(object, ...) {
  logs <- predict(only_complete(object), type = "logpdf")
  weights <- if (is.null(object$design$rows$row_weights)) 1 else object$design$rows$row_weights
  structure(sum(weights * logs, na.rm = TRUE), df = NA_real_, nobs = sum(!is.na(logs)), class = "logLik")
}

simulate.driftmix <- function(object, nsim = 1, seed = NULL, at = NULL, ..., forecast = FALSE, given = NULL) {
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  values <- object$design$values
  if (!is.null(at)) {
    words <- c(flags(n = nsim, forecast = forecast), given_flags(object$design, given))
    return(restore_table(object$design, ask_at(object, "sample", at, words, seed), c("time", values)))
  }
  draws <- answers_by_row(object, "sample", rows_for(only_complete(object), NULL), flags(n = nsim, seed = seed), nsim, length(values))
  suffixes <- if (length(values) > 1) paste0(".", object$design$labels[values]) else ""
  colnames(draws) <- paste0("sim_", rep(seq_len(nsim), each = length(values)), suffixes)
  as.data.frame(draws)
}
