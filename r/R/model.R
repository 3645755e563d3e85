# Fitting a model, and asking it questions. The model file is kept as bytes, so the object survives saveRDS.

driftmix <- function(formula, data = NULL, method = "auto", subject = NULL, group = NULL, weights = NULL, ...) {
  design <- describe_rows(formula, data, subject = subject, group = group, row_weights = weights)
  path <- tempfile(fileext = ".json")
  on.exit(unlink(path))
  done <- tell(run_on_rows("fit", design, fit_flags(design, ...), flags(method = method, out = path)))
  notes <- notes_of(done, c("remark", "choice"))
  model <- list(formula = formula, method = method, design = design, notes = notes, file = readBin(path, "raw", file.size(path)))
  structure(model, class = "driftmix")
}

ask <- function(object, command, ...) {
  path <- tempfile(fileext = ".json")
  on.exit(unlink(path))
  writeBin(object$file, path)
  run_command(command, path, ...)
}

# The same at any number of times, since a command line has a limit.
ask_at <- function(object, command, at, words, seed = NULL) {
  if (length(at) == 0 || anyNA(at)) stop("`at` must hold times, and none may be missing", call. = FALSE)
  parts <- split(time_words(at), (seq_along(at) - 1) %/% 2000)
  answers <- Map(function(times, i) tell(ask(object, command, flags(at = times, seed = seed + i - 1), words)), parts, seq_along(parts))
  c(answers[[1]][1], unlist(lapply(answers, `[`, -1), use.names = FALSE))
}

ask_of_rows <- function(object, command, rows, words) {
  path <- write_rows(object$design, rows)
  on.exit(unlink(path))
  tell(ask(object, command, path, attr(path, "format"), words))
}

group_flag <- function(object, group) flags(group = if (!is.null(group)) group_words(object$design, group))

shows_groups <- function(object, group) is.null(group) && !is.null(object$design$groups)

# Five times that every group covers.
usual_times <- function(object) {
  rows <- object$design$rows[stats::complete.cases(object$design$rows), ]
  spans <- lapply(split(xtfrm(rows$time), if (is.null(rows$group)) 1 else rows$group, drop = TRUE), range)
  shared <- xtfrm(rows$time) >= max(vapply(spans, min, 0)) & xtfrm(rows$time) <= min(vapply(spans, max, 0))
  times <- sort(unique(rows$time[shared]))
  if (length(times) == 0) times else unique(times[round(seq(1, length(times), length.out = 5))])
}

quantile.driftmix <- function(x, probs = c(0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97), at = usual_times(x), group = NULL,
                              extrapolate = FALSE, ..., forecast = FALSE) {
  lines <- ask_at(x, "quantile", at, c(flags(p = probs, extrapolate = extrapolate, forecast = forecast), group_flag(x, group)))
  restore_table(x$design, lines, grouped = shows_groups(x, group))
}

driftmix_lms <- function(object, at = usual_times(object), group = NULL, forecast = FALSE) {
  lines <- ask_at(object, "lms", at, c(flags(forecast = forecast), group_flag(object, group)))
  restore_table(object$design, lines, grouped = shows_groups(object, group))
}

driftmix_weights <- function(object, at = usual_times(object), subjects = FALSE) {
  lines <- ask_at(object, "weights", at, flags(all_subjects = subjects))
  if (!subjects) {
    return(restore_table(object$design, lines))
  }
  restore_table(object$design, lines, c("subject", if (!is.null(object$design$groups)) "group", "time"), grouped = FALSE)
}

rows_for <- function(object, newdata, roles) {
  roles <- intersect(names(object$design$terms), c(roles, "group"))
  if (is.null(newdata)) {
    return(object$design$rows[roles])
  }
  absent <- setdiff(intersect(unlist(lapply(object$design$terms[roles], all.vars)), object$design$labels), names(newdata))
  if (length(absent) > 0) stop(sprintf("`newdata` has no column '%s'", absent[1]), call. = FALSE)
  evaluate_terms(object$design$terms[roles], newdata, environment(object$formula))
}

# A matrix with `columns` columns, filled by `answer(times, group)` for the complete rows of each group.
by_rows <- function(rows, columns, answer) {
  result <- matrix(NA_real_, nrow(rows), columns)
  complete <- which(stats::complete.cases(rows))
  for (own in split(complete, if (is.null(rows$group)) rep(1, length(complete)) else rows$group[complete], drop = TRUE)) {
    result[own, ] <- answer(rows$time[own], rows$group[own[1]])
  }
  result
}

predict.driftmix <- function(object, newdata = NULL, type = c("quantile", "density", "logpdf", "cdf", "z", "z-extended", "velocity"),
                             probs = 0.5, extrapolate = FALSE, ..., outside = c("stop", "missing"), forecast = FALSE) {
  type <- match.arg(type)
  outside <- match.arg(outside)
  if (type == "quantile") {
    result <- by_rows(rows_for(object, newdata, "time"), length(probs), function(times, group) {
      found <- quantile(object, probs, unique(times), group, extrapolate, forecast = forecast)
      matrix(found[[3]], ncol = length(probs), byrow = TRUE)[match(times, unique(times)), , drop = FALSE]
    })
    colnames(result) <- paste0(100 * probs, "%")
    return(if (length(probs) == 1) as.vector(result) else result)
  }
  rows <- rows_for(object, newdata, c("time", object$design$values))
  complete <- stats::complete.cases(rows)
  added <- if (type == "velocity") unname(object$design$labels[object$design$values]) else type
  result <- matrix(NA_real_, nrow(rows), length(added), dimnames = list(NULL, added))
  if (any(complete)) {
    words <- flags(what = type, extrapolate = extrapolate, forecast = forecast, outside = outside)
    table <- read_table(ask_of_rows(object, "eval", rows[complete, , drop = FALSE], words))
    result[complete, ] <- as.matrix(table[ncol(table) - length(added) + seq_along(added)])
  }
  if (type == "velocity") result else as.vector(result)
}

driftmix_paths <- function(object, newdata, at, forecast = FALSE) {
  rows <- rows_for(object, newdata, c("time", object$design$values))
  complete <- which(stats::complete.cases(rows))
  lines <- ask_of_rows(object, "paths", rows[complete, , drop = FALSE], flags(at = time_words(at), forecast = forecast))
  paths <- restore_table(object$design, lines, c("point", "time", object$design$values))
  paths$point <- complete[paths$point]
  paths
}

residuals.driftmix <- function(object, ...) {
  result <- rep(NA_real_, nrow(object$design$rows))
  fitted <- stats::complete.cases(object$design$rows)
  object$design$rows <- object$design$rows[fitted, ]
  replace(result, fitted, predict(object, type = "z"))
}

simulate.driftmix <- function(object, nsim = 1, seed = NULL, at = NULL, ..., forecast = FALSE) {
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  values <- object$design$values
  if (!is.null(at)) {
    return(restore_table(object$design, ask_at(object, "sample", at, flags(n = nsim, forecast = forecast), seed), c("time", values)))
  }
  rows <- rows_for(object, NULL, "time")
  rows$time[!stats::complete.cases(object$design$rows)] <- NA
  draws <- by_rows(rows, nsim * length(values), function(times, group) {
    table <- read_table(ask_at(object, "sample", times, c(flags(n = nsim), group_flag(object, group)), seed))
    matrix(t(as.matrix(table[-1])), nrow = length(times), byrow = TRUE)
  })
  suffixes <- if (length(values) > 1) paste0(".", object$design$labels[values]) else ""
  colnames(draws) <- paste0("sim_", rep(seq_len(nsim), each = length(values)), suffixes)
  as.data.frame(draws)
}
