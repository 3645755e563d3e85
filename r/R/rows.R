# The rows that the command reads, and the flags that describe them.

# The names themselves if the command cannot misread any, and otherwise `stand_ins`.
plain_names <- function(names, stand_ins, pattern = "^[A-Za-z][A-Za-z0-9_.]*$") {
  squashed <- tolower(gsub("[^A-Za-z0-9]", "", names))
  plain <- all(grepl(pattern, names)) && !anyDuplicated(squashed) && !any(squashed %in% c("na", "nan", "nat", "null", "none", "missing"))
  if (plain) names else stand_ins
}

# `rows` has a column for each role, `labels` the user's names for them, and `headings` the command's. `arguments` are
# those of the calling function that name further roles, beside its `subset`. As in model.frame, `terms` remember what they
# took from the fitted rows, such as the centre of scale(t).
design_of_call <- function(formula, data, arguments) {
  frame <- parent.frame()
  others <- stats::setNames(lapply(arguments, as_term, frame), sub("^weights$", "row_weights", arguments))
  terms <- formula_terms(formula, data, others)
  labels <- attr(terms, "labels")
  found <- lapply(terms, evaluate_term, data, environment(formula))
  units <- lapply(found, function(column) if (inherits(column, "difftime")) units(column))
  rows <- as_rows(found, units)
  kept <- eval(substitute(subset, frame), data, environment(formula))
  if (!is.null(kept)) rows <- rows[if (is.logical(kept)) kept & !is.na(kept) else kept, , drop = FALSE]
  values <- grep("^value", names(terms), value = TRUE)
  for (role in values) {
    if (!is.numeric(rows[[role]]) && !any(grepl("^ *[<>]", rows[[role]]))) {
      stop(sprintf("'%s' must hold numbers", labels[[role]]), call. = FALSE)
    }
  }
  groups <- if (!is.null(rows$group)) sort(unique(rows$group[is_fitted(rows, values)]))
  readable <- plain_names(gsub("^_+|_+$", "", gsub("[^A-Za-z0-9_.]+", "_", labels)), names(terms))
  list(
    terms = Map(stats::makepredictcall, found, terms), units = units, columns = names(data), rows = rows, labels = labels, values = values,
    covariates = grep("^covariate|^site", names(terms), value = TRUE), groups = groups,
    headings = stats::setNames(readable, names(terms)),
    group_words = plain_names(as.character(groups), as.character(seq_along(groups)), "^[A-Za-z0-9]([A-Za-z0-9_. :-]*[A-Za-z0-9])?$")
  )
}

# A row needs all else, but only one of its values.
is_fitted <- function(rows, values) {
  stats::complete.cases(rows[setdiff(names(rows), values)]) & rowSums(!is.na(rows[values])) > 0
}

group_words <- function(design, groups) {
  found <- match(as.character(groups), as.character(design$groups))
  if (any(unknown <- is.na(found) & !is.na(groups))) {
    stop(sprintf("there is no group '%s'", as.character(groups)[unknown][1]), call. = FALSE)
  }
  design$group_words[found]
}

# Text and dates that are asked of a model of POSIXct times are on those times' clock.
on_clock <- function(design, times) {
  if (!inherits(design$rows$time, "POSIXt") || !(is.character(times) || inherits(times, "Date"))) {
    return(times)
  }
  words <- sub("T", " ", as.character(times))
  if (any(grepl("(Z|[+-][0-9]{2}:?[0-9]{2})$", words) & grepl(":", words))) {
    return(times)
  }
  do.call(c, lapply(words, as.POSIXct, tz = c(attr(design$rows$time, "tzone"), "")[1]))
}

words_of_times <- function(design, at) time_words(on_clock(design, plain_column(at, design$units$time)))

groups_of <- function(design, words) design$groups[match(words, design$group_words)]

# The rows under the command's headings. Subjects are numbered, so that no model holds their names.
command_rows <- function(design, rows) {
  if (!is.null(rows$group)) rows$group <- group_words(design, rows$group)
  rows$time <- on_clock(design, rows$time)
  if (is.numeric(rows$time)) rows$time <- as.double(rows$time) # Integers such as 20250317 could pass for dates.
  for (role in intersect(c("subject", "strata"), names(rows))) {
    labels <- as.character(rows[[role]])
    known <- as.character(sort(unique(design$rows[[role]])))
    rows[[role]] <- if (isTRUE(design$names_subjects)) labels else match(labels, c(known, setdiff(labels, NA)))
  }
  # A column that is all NA is logical.
  for (role in intersect(design$values, names(rows))) if (is.logical(rows[[role]])) rows[[role]] <- as.double(rows[[role]])
  stats::setNames(rows, design$headings[names(rows)])
}

# Returns the path, with the flags that state its format as an attribute.
write_rows <- function(design, rows) write_typed_table(command_rows(design, rows))

labels_of <- function(design, headings) unname(design$labels[names(design$headings)[match(headings, design$headings)]])

# Runs a command on the rows of a design, with the flags that name its columns.
run_on_rows <- function(command, design, ...) {
  usable <- is_fitted(design$rows, design$values)
  if (!all(usable)) message(sprintf("skipped %d of %d rows with a missing value", sum(!usable), length(usable)))
  if (!any(usable)) stop("every row has a missing value", call. = FALSE)
  path <- write_rows(design, design$rows[usable, , drop = FALSE])
  on.exit(unlink(path))
  covariates <- setdiff(design$covariates, "site")
  factors <- covariates[!vapply(design$rows[covariates], is.numeric, TRUE)]
  roles <- as.list(design$headings[setdiff(names(design$headings), c(design$values, covariates))])
  lists <- lapply(list(values = design$values, covariates = covariates, factors = factors), function(own) design$headings[own])
  run_command(command, path, attr(path, "format"), do.call(flags, c(roles, lists)), ...)
}

# The headings of the roles that have these labels, or that are a plain function of such a column, as factor(city) is.
headings_of <- function(design, names, roles, what) {
  found <- match(names, design$labels[roles])
  factors <- vapply(design$terms[roles], function(term) if (is_call_to(term, "factor")) term_name(term[[2]]) else "", "")
  found[is.na(found)] <- match(names[is.na(found)], factors)
  if (length(names) == 0 || anyNA(found)) stop(sprintf("name %s", what), call. = FALSE)
  design$headings[roles[found]]
}

# `given` is a named list with one entry for each covariate.
given_flags <- function(design, given) {
  if (length(given) == 0) {
    return(character())
  }
  headings <- headings_of(design, names(given), design$covariates, "each of `given` after one of the covariates")
  roles <- names(headings)
  words <- Map(function(cell, role) as.character(plain_column(cell, design$units[[role]])), given, roles)
  if (any(lengths(words) != 1)) stop("`given` takes one value for each covariate; predict takes several", call. = FALSE)
  sprintf("--given=%s=%s", headings, unlist(words))
}

# `support` is a pair of bounds, or a list of pairs under the values' names. `discrete` is TRUE, or names some values.
# `options` are the method's.
fit_flags <- function(design, support = NULL, options = list(), discrete = FALSE, given = NULL, ...) {
  bounds <- function(pair) paste(sub("Inf", "inf", sprintf("%.17g", pair)), collapse = ",")
  supports <- if (is.list(support)) {
    paste0(headings_of(design, names(support), design$values, "each support after one of the values"), "=", vapply(support, bounds, ""))
  } else if (!is.null(support)) {
    bounds(support)
  }
  settings <- vapply(options, paste, "", collapse = ",")
  if (isTRUE(discrete)) discrete <- design$labels[design$values]
  counts <- if (is.character(discrete)) headings_of(design, discrete, design$values, "only values in `discrete`")
  c(
    sprintf("--support=%s", supports), sprintf("--set=%s=%s", names(settings), settings), given_flags(design, given),
    flags(discrete = counts, ...)
  )
}

# A table of the command whose leading columns have these roles, under the user's names, kinds of time and groups. Its
# subjects are the numbers of the fitted ones, or else the names of these `subjects`. Further columns may stay `text`.
restore_table <- function(design, lines, roles = "time", grouped = !is.null(design$groups), subjects = NULL, text = NULL) {
  roles <- c(if (grouped) "group", roles)
  table <- read_table(lines, c(design$headings[intersect(roles, c("time", "group", "subject"))], text))
  for (j in setdiff(which(names(table) == "value"), seq_along(roles))) table[[j]] <- labels_of(design, table[[j]])
  for (j in seq_along(roles)) {
    table[[j]] <- switch(roles[j],
      time = times_like(table[[j]], design$rows$time),
      group = groups_of(design, table[[j]]),
      subject = if (is.null(subjects)) sort(unique(design$rows$subject))[as.integer(table[[j]])] else subjects[match(table[[j]], subjects)],
      table[[j]]
    )
  }
  labelled <- which(roles %in% names(design$labels))
  names(table)[labelled] <- design$labels[roles[labelled]]
  table
}
