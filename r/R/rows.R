# From a formula and a data frame to the rows that the command reads.

# The names themselves if the command cannot misread any, and otherwise `stand_ins`.
plain_names <- function(names, stand_ins, pattern = "^[A-Za-z][A-Za-z0-9_.]*$") {
  squashed <- tolower(gsub("[^A-Za-z0-9]", "", names))
  plain <- all(grepl(pattern, names)) && !anyDuplicated(squashed) && !any(squashed %in% c("na", "nan", "nat", "null", "none", "missing"))
  if (plain) names else stand_ins
}

# A column's name, or a formula such as ~ Chick, as an expression.
as_term <- function(given) {
  if (inherits(given, "formula")) {
    return(given[[length(given)]])
  }
  if (!is.null(given) && !(is.character(given) && length(given) == 1)) {
    stop("name a column as a string, or as a formula such as ~ id", call. = FALSE)
  }
  if (!is.null(given)) as.name(given)
}

term_name <- function(term) if (is.name(term)) as.character(term) else paste(deparse(term), collapse = " ")

is_call_to <- function(term, name) is.call(term) && identical(term[[1]], as.name(name))

# The expression behind each role, from `values ~ time` or `values ~ time | group`.
formula_terms <- function(formula, others) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop("the formula must be like value ~ time, or value ~ time | group", call. = FALSE)
  }
  values <- if (is_call_to(formula[[2]], "cbind")) as.list(formula[[2]])[-1] else list(formula[[2]])
  terms <- c(list(time = formula[[3]]), stats::setNames(values, paste0("value", seq_along(values))))
  if (is_call_to(terms$time, "|")) terms[c("time", "group")] <- as.list(terms$time)[-1]
  if (is_call_to(terms$time, "+") || is_call_to(terms$time, "*") || identical(terms$time, quote(.))) {
    stop("the formula takes one time; a group goes after a bar, as in value ~ time | group", call. = FALSE)
  }
  utils::modifyList(terms, Filter(Negate(is.null), lapply(others, as_term)))
}

evaluate_terms <- function(terms, data, environment) {
  columns <- lapply(terms, function(term) {
    if (is.name(term) && !term_name(term) %in% names(data) && !is.atomic(get0(term_name(term), environment, ifnotfound = list()))) {
      stop(sprintf("the data has no column '%s'", term_name(term)), call. = FALSE)
    }
    column <- eval(term, data, environment)
    if (inherits(column, "difftime")) as.numeric(column) else if (inherits(column, "POSIXlt")) as.POSIXct(column) else column
  })
  if (length(unique(lengths(columns))) != 1) stop("the columns have different lengths", call. = FALSE)
  structure(columns, class = "data.frame", row.names = seq_along(columns[[1]]))
}

# `rows` has a column for each role, `labels` the user's names for them, and `headings` the command's.
describe_rows <- function(formula, data, ...) {
  terms <- formula_terms(formula, list(...))
  rows <- evaluate_terms(terms, data, environment(formula))
  labels <- vapply(terms, term_name, "")
  values <- grep("^value", names(terms), value = TRUE)
  for (role in values) {
    if (!is.numeric(rows[[role]])) stop(sprintf("'%s' must hold numbers", labels[[role]]), call. = FALSE)
  }
  groups <- if (!is.null(rows$group)) sort(unique(rows$group[stats::complete.cases(rows)]))
  list(
    terms = terms, rows = rows, labels = labels, values = values, groups = groups,
    headings = stats::setNames(plain_names(labels, names(terms)), names(terms)),
    group_words = plain_names(as.character(groups), as.character(seq_along(groups)), "^[A-Za-z0-9]([A-Za-z0-9_. -]*[A-Za-z0-9])?$")
  )
}

group_words <- function(design, groups) {
  found <- match(as.character(groups), as.character(design$groups))
  if (any(unknown <- is.na(found) & !is.na(groups))) {
    stop(sprintf("there is no group '%s'", as.character(groups)[unknown][1]), call. = FALSE)
  }
  design$group_words[found]
}

groups_of <- function(design, words) design$groups[match(words, design$group_words)]

# Returns the path, with the flags that state its format as an attribute.
write_rows <- function(design, rows) {
  if (!is.null(rows$group)) rows$group <- group_words(design, rows$group)
  if (is.numeric(rows$time)) rows$time <- as.double(rows$time) # Integers such as 20250317 could pass for dates.
  for (role in intersect(c("subject", "strata"), names(rows))) {
    rows[[role]] <- match(rows[[role]], sort(unique(design$rows[[role]])))
  }
  write_typed_table(stats::setNames(rows, design$headings[names(rows)]))
}

# Runs a command on the complete rows of a design, with the flags that name its columns.
run_on_rows <- function(command, design, ...) {
  complete <- stats::complete.cases(design$rows)
  if (!all(complete)) message(sprintf("skipped %d of %d rows with a missing value", sum(!complete), length(complete)))
  if (!any(complete)) stop("every row has a missing value", call. = FALSE)
  path <- write_rows(design, design$rows[complete, , drop = FALSE])
  on.exit(unlink(path))
  roles <- as.list(design$headings[setdiff(names(design$headings), design$values)])
  run_command(command, path, attr(path, "format"), do.call(flags, roles), flags(values = design$headings[design$values]), ...)
}

# `support` is a pair of bounds, or a list of pairs under the values' names. `options` are the method's.
fit_flags <- function(design, support = NULL, options = list(), ...) {
  bounds <- function(pair) paste(sub("Inf", "inf", sprintf("%.17g", pair)), collapse = ",")
  supports <- if (is.list(support)) {
    roles <- names(design$labels)[match(names(support), design$labels)]
    if (length(roles) != length(support) || anyNA(roles)) stop("name each support after one of the values", call. = FALSE)
    paste0(design$headings[roles], "=", vapply(support, bounds, ""))
  } else if (!is.null(support)) {
    bounds(support)
  }
  settings <- vapply(options, paste, "", collapse = ",")
  c(sprintf("--support=%s", supports), sprintf("--set=%s=%s", names(settings), settings), flags(...))
}

# A table of the command whose leading columns have these roles, under the user's names, kinds of time and groups.
restore_table <- function(design, lines, roles = "time", grouped = !is.null(design$groups)) {
  roles <- c(if (grouped) "group", roles)
  table <- read_table(lines, design$headings[intersect(roles, c("time", "group", "subject"))])
  for (j in seq_along(roles)) {
    table[[j]] <- switch(roles[j],
      time = times_like(table[[j]], design$rows$time),
      group = groups_of(design, table[[j]]),
      subject = sort(unique(design$rows$subject))[as.integer(table[[j]])],
      table[[j]]
    )
  }
  labelled <- which(roles %in% names(design$labels))
  names(table)[labelled] <- design$labels[roles[labelled]]
  table
}
