# Fitting a model, and asking it questions at some times. The model file is kept as bytes, so the object survives saveRDS.

driftmix <- function(formula, data = NULL, method = NULL, subject = NULL, group = NULL, weights = NULL, ..., site = NULL,
                     subset = NULL) {
  design <- design_of_call(formula, data, c("subject", "group", "weights", "site"))
  path <- tempfile(fileext = ".json")
  on.exit(unlink(path))
  done <- tell(run_on_rows("fit", design, fit_flags(design, ...), flags(method = method, out = path)))
  notes <- notes_of(done, c("remark", "choice", "holding"))
  if (is.null(method)) method <- if (is.null(list(...)$options$components)) "auto" else "node"
  model <- list(formula = formula, method = method, design = design, notes = notes, file = read_bytes(path), call = match.call())
  model$holds <- notes_of(done, "holding")
  structure(model, class = "driftmix")
}

# Its notes may quote rows, and its call and its formula's environment may hold all of them.
driftmix_strip <- function(object) {
  if (!is.null(object$stripped)) {
    return(object)
  }
  if (length(object$holds) > 0) warning(paste(object$holds, collapse = "; "), call. = FALSE)
  rows <- object$design$rows
  span <- tryCatch(range(usual_times(object)), error = function(error) NULL, warning = function(warning) NULL)
  object$stripped <- list(rows = nobs(object), times = if (is.numeric(span) || inherits(span, c("Date", "POSIXt"))) seq(span[1], span[2], length.out = 5))
  object$design$rows <- droplevels(rows[0, , drop = FALSE])
  environment(object$formula) <- constants_of(object, nrow(rows))
  object$notes <- character()
  object$call <- NULL
  object
}

# What the terms take from the formula's environment, but for columns. A function that was made there could hold those.
constants_of <- function(object, rows) {
  home <- environment(object$formula)
  kept <- new.env(parent = globalenv())
  for (name in setdiff(unlist(lapply(object$design$terms, all.names)), object$design$columns)) {
    own <- get0(name, home)
    if (is.atomic(own) && length(own) > 0 && NROW(own) < rows) assign(name, own, kept)
    if (is.function(own) && !identical(own, get0(name, globalenv()))) {
      stop(sprintf("the formula calls the local function '%s'; make its result a column, and fit again", name), call. = FALSE)
    }
  }
  kept
}

fitted_rows <- function(object) {
  if (!is.null(object$stripped)) stop("this model was stripped of its rows, which that needs; predict takes `newdata`", call. = FALSE)
  object$design$rows
}

read_bytes <- function(path) readBin(path, "raw", file.size(path))

driftmix_adapt <- function(object, newdata, extrapolate = FALSE) {
  path <- tempfile(fileext = ".json")
  on.exit(unlink(path))
  subject <- if (has_columns(object, newdata, "subject")) "subject"
  rows <- rows_for(object, newdata, c(object$design$values, subject))
  done <- ask_of_rows(object, "adapt", rows, flags(out = path, extrapolate = extrapolate))
  object$notes <- c(object$notes, notes_of(done, "remark"))
  object$file <- read_bytes(path)
  object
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
  parts <- split(words_of_times(object$design, at), (seq_along(at) - 1) %/% 2000)
  answers <- Map(function(times, i) tell(ask(object, command, flags(at = times, seed = seed + i - 1), words)), parts, seq_along(parts))
  c(answers[[1]][1], unlist(lapply(answers, `[`, -1), use.names = FALSE))
}

ask_of_rows <- function(object, command, rows, words) {
  path <- write_rows(object$design, rows)
  on.exit(unlink(path))
  tell(ask(object, command, path, attr(path, "format"), words))
}

group_flag <- function(object, group) flags(group = if (!is.null(group)) group_words(object$design, group))

value_flag <- function(object, values) {
  flags(values = if (!is.null(values)) headings_of(object$design, values, object$design$values, "only the model's values in `values`"))
}

shows_groups <- function(object, group) is.null(group) && !is.null(object$design$groups)

# Five times that every group covers.
usual_times <- function(object) {
  if (!is.null(object$stripped)) {
    return(object$stripped$times)
  }
  rows <- object$design$rows[is_fitted(object$design$rows, object$design$values), ]
  spans <- lapply(split(xtfrm(rows$time), if (is.null(rows$group)) 1 else rows$group, drop = TRUE), range)
  shared <- xtfrm(rows$time) >= max(vapply(spans, min, 0)) & xtfrm(rows$time) <= min(vapply(spans, max, 0))
  times <- sort(unique(rows$time[shared]))
  if (length(times) == 0) times else unique(times[round(seq(1, length(times), length.out = 5))])
}

# Calls `work` with the model, and with the flag for a file of some subjects' earlier visits, if there are any.
with_history <- function(object, history, work) {
  if (is.null(history)) {
    return(work(object, NULL))
  }
  if (is.null(object$design$terms$subject)) stop("`history` needs a model that was fitted with a subject", call. = FALSE)
  object$design$names_subjects <- TRUE
  rows <- rows_for(object, history, c(values_in(object, history), "subject"))
  path <- write_table(command_rows(object$design, rows))
  on.exit(unlink(path))
  work(object, flags(history = path))
}

quantile.driftmix <- function(x, probs = c(0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97), at = usual_times(x), group = NULL,
                              extrapolate = FALSE, ..., forecast = FALSE, given = NULL, level = NULL, history = NULL, values = NULL) {
  words <- c(flags(p = probs, level = level, extrapolate = extrapolate, forecast = forecast), group_flag(x, group), given_flags(x$design, given))
  lines <- with_history(x, history, function(x, more) ask_at(x, "quantile", at, c(words, more, value_flag(x, values))))
  leading <- c(if (!is.null(history)) "subject", if (shows_groups(x, group)) "group", "time")
  subjects <- if (!is.null(history)) unique(rows_for(x, history, "subject")$subject)
  restore_table(x$design, lines, leading, grouped = FALSE, subjects = subjects)
}

driftmix_effects <- function(object, level = 0.95) {
  design <- object$design
  lines <- tell(ask(object, "effects", flags(level = level)))
  table <- restore_table(design, lines, character(), text = c("term", "level"))
  table$term <- vapply(strsplit(table$term, ":", fixed = TRUE), function(parts) paste(labels_of(design, parts), collapse = ":"), "")
  table
}

driftmix_lms <- function(object, at = usual_times(object), group = NULL, forecast = FALSE, given = NULL, values = NULL) {
  words <- c(flags(forecast = forecast), group_flag(object, group), given_flags(object$design, given), value_flag(object, values))
  lines <- ask_at(object, "lms", at, words)
  restore_table(object$design, lines, grouped = shows_groups(object, group))
}

driftmix_weights <- function(object, at = usual_times(object), subjects = FALSE) {
  lines <- ask_at(object, "weights", at, flags(all_subjects = subjects))
  if (!subjects) {
    return(restore_table(object$design, lines))
  }
  fitted_rows(object) # They hold the subjects' names.
  restore_table(object$design, lines, c("subject", if (!is.null(object$design$groups)) "group", "time"), grouped = FALSE)
}
