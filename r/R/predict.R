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

# The values that `newdata` has, or all if it has none.
values_in <- function(object, newdata) {
  values <- object$design$values
  present <- Filter(function(role) has_columns(object, newdata, role), values)
  if (length(present) > 0) present else values
}

# A matrix with a row for each of `rows`. The command answers for the `usable` ones, in `each` lines whose last
# `columns` cells hold the numbers.
answers_by_row <- function(object, command, rows, words, each = 1, columns = 1, usable = stats::complete.cases(rows)) {
  result <- matrix(NA_real_, nrow(rows), each * columns)
  if (any(usable)) {
    table <- read_table(ask_of_rows(object, command, rows[usable, , drop = FALSE], words))
    numbers <- as.matrix(table[ncol(table) - columns + seq_len(columns)])
    result[usable, ] <- matrix(t(numbers), nrow = sum(usable), byrow = TRUE)
  }
  result
}

# As predict.lm gives them: the limits of the quantile itself, or those between which a new value falls. Several values
# make a last dimension.
quantiles_by_row <- function(object, newdata, probs, interval, level, history, words) {
  if (interval != "none" && length(probs) != 1) stop("`interval` is for the quantile of one probability", call. = FALSE)
  rows <- rows_for(object, newdata, if (!is.null(history)) "subject")
  values <- unname(object$design$labels[values_in(object, history)])
  if (interval == "prediction") probs <- c(probs, (1 - level) / 2, (1 + level) / 2)
  words <- c(words, flags(p = probs, level = if (interval == "confidence") level))
  numbers <- with_history(object, history, function(object, more) {
    answers_by_row(object, "quantile", rows, c(words, more), length(probs) * length(values), if (interval == "confidence") 3 else 1)
  })
  names <- list(NULL, if (interval == "none") paste0(100 * probs, "%") else c("fit", "lwr", "upr"), values)
  kept <- c(TRUE, length(names[[2]]) > 1, length(object$design$values) > 1)
  if (sum(kept) == 1) as.vector(numbers) else array(numbers, c(nrow(rows), lengths(names[-1]))[kept], names[kept])
}

predict.driftmix <- function(object, newdata = NULL, type = c("quantile", "density", "logpdf", "cdf", "z", "z-extended", "velocity"),
                             probs = 0.5, extrapolate = FALSE, ..., outside = c("stop", "missing"), forecast = FALSE,
                             conditional = FALSE, interval = c("none", "confidence", "prediction"), level = 0.95, history = NULL) {
  if (...length() > 0) stop(sprintf("predict takes no argument '%s'", c(names(list(...)), "")[1]), call. = FALSE)
  interval <- match.arg(interval)
  type <- match.arg(type)
  reach <- flags(extrapolate = extrapolate, forecast = forecast)
  if (type == "quantile") {
    if (conditional) stop("`conditional` is for the types that judge a value, such as \"z\"; quantiles take `history`", call. = FALSE)
    return(quantiles_by_row(object, newdata, probs, interval, level, history, reach))
  }
  if (interval != "none") stop("`interval` is for the quantile of one probability", call. = FALSE)
  if (!is.null(history)) stop("`history` is for quantiles; `conditional` judges a row given the earlier ones", call. = FALSE)
  is_z <- startsWith(type, "z")
  values <- if (is_z) values_in(object, newdata) else object$design$values
  rows <- rows_for(object, newdata, c(values, if (conditional) "subject"))
  labels <- unname(object$design$labels[values])
  added <- if (type == "velocity") labels else if (is_z && length(values) > 1) c(paste0("z_", labels), if (!conditional) "z")
  words <- c(reach, flags(what = type, outside = match.arg(outside), conditional = conditional))
  usable <- if (type == "velocity") stats::complete.cases(rows) else is_fitted(rows, values)
  result <- answers_by_row(object, "eval", rows, words, columns = max(length(added), 1), usable = usable)
  if (is.null(added)) as.vector(result) else structure(result, dimnames = list(NULL, added))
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

# The model with the times of its skipped rows taken away, so that every answer for those is missing.
only_fitted <- function(object) {
  object$design$rows$time[!is_fitted(fitted_rows(object), object$design$values)] <- NA
  object
}

residuals.driftmix <- function(object, ..., conditional = FALSE) predict(only_fitted(object), type = "z", conditional = conditional)

fitted.driftmix <- function(object, ...) predict(only_fitted(object))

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
  logs <- predict(only_fitted(object), type = "logpdf")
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
  draws <- answers_by_row(object, "sample", rows_for(only_fitted(object), NULL), flags(n = nsim, seed = seed), nsim, length(values))
  suffixes <- if (length(values) > 1) paste0(".", object$design$labels[values]) else ""
  colnames(draws) <- paste0("sim_", rep(seq_len(nsim), each = length(values)), suffixes)
  as.data.frame(draws)
}
