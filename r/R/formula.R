# From a formula and the arguments that name columns to an expression for each role, and from those to the columns.

term_name <- function(term) if (is.name(term)) as.character(term) else paste(deparse(term), collapse = " ")

is_call_to <- function(term, name) is.call(term) && identical(term[[1]], as.name(name))

# The expression that an argument in `frame` stands for. It may be a column's name, a formula such as ~ id, or as in lm the column.
as_term <- function(argument, frame) {
  given <- tryCatch(get(argument, frame), error = function(error) NA)
  if (inherits(given, "formula")) {
    return(given[[length(given)]])
  }
  if (is.character(given) && length(given) == 1) {
    return(as.name(given))
  }
  if (!is.null(given)) do.call(substitute, list(as.name(argument), frame))
}

# The variables of one side of a formula, in their order. A dot stands for the other columns of `data`.
variables_of <- function(side, response, data) {
  model <- stats::terms(stats::as.formula(call("~", response, side)), data = if ("." %in% all.vars(side)) data)
  used <- if (length(attr(model, "factors")) > 0) rowSums(attr(model, "factors")) > 0 else FALSE
  if (!is.null(attr(model, "offset"))) stop("the formula takes no offset; give that column as a covariate", call. = FALSE)
  as.list(attr(model, "variables"))[-1][used]
}

# Arithmetic on the time, as in `days / 7` or `year - 2000`, is that. A minus before a name or a 1 removes a term.
lists_terms <- function(side) {
  if (is_call_to(side, "-") && length(side) == 3) {
    if (!lists_terms(side[[2]]) && !is.numeric(side[[3]]) && !all(all.vars(side[[3]]) %in% all.vars(side[[2]]))) {
      stop(sprintf("a minus removes a term; for the difference, write I(%s)", term_name(side)), call. = FALSE)
    }
    return(!is.numeric(side[[3]]) || side[[3]] %in% c(0, 1) || lists_terms(side[[2]]))
  }
  any(vapply(c("+", "*", "(", ":"), is_call_to, TRUE, term = side)) || "." %in% all.vars(side)
}

inputs_of <- function(side, response, data) if (lists_terms(side)) variables_of(side, response, data) else list(side)

# The subject that a term such as (1 | id) names. Each gets a level, a trend and a drift of its own, whatever stands before the bar.
random_term <- function(inputs) {
  bars <- Filter(is_random, inputs)
  subjects <- unique(lapply(bars, `[[`, 3))
  if (length(subjects) > 1 || any(vapply(subjects, is_call_to, TRUE, "/"))) {
    stop("the formula takes one random term, for the subject; give a further one as `site`", call. = FALSE)
  }
  if (length(subjects) == 0) {
    return(NULL)
  }
  if (is_call_to(subjects[[1]], ":")) as.call(c(quote(interaction), as.list(subjects[[1]])[-1])) else subjects[[1]]
}

is_random <- function(term) is_call_to(term, "|") || is_call_to(term, "||")

numbered <- function(terms, stem) stats::setNames(terms, sprintf("%s%d", stem, seq_along(terms)))

# From `values ~ time + covariates | groups`. Several grouping terms are crossed.
formula_terms <- function(formula, data, others) {
  if (!inherits(formula, "formula") || length(formula) != 3) {
    stop("the formula must be like value ~ time, value ~ time + covariate, or value ~ time | group", call. = FALSE)
  }
  values <- if (is_call_to(formula[[2]], "cbind")) as.list(formula[[2]])[-1] else list(formula[[2]])
  right <- formula[[3]]
  if (is_call_to(right, "|")) {
    crosses <- is_call_to(right[[3]], ":") || is_call_to(right[[3]], "/")
    groups <- (if (crosses) variables_of else inputs_of)(right[[3]], formula[[2]], data)
    crossed <- if (length(groups) > 1) as.call(c(quote(interaction), groups, sep = ":", lex.order = TRUE)) else groups[[1]]
    if (is.null(others$group)) others$group <- structure(list(crossed), label = term_name(right[[3]]))
    right <- right[[2]]
  }
  others <- Filter(Negate(is.null), others)
  labels <- lapply(others, attr, "label")
  others <- lapply(others, function(term) if (is.list(term)) term[[1]] else term)
  inputs <- inputs_of(right, formula[[2]], data[setdiff(names(data), unlist(lapply(others, all.vars)))])
  if (!is.null(subject <- random_term(inputs))) {
    if (!is.null(others$subject) && !identical(others$subject, subject)) stop("the formula and `subject` name different subjects", call. = FALSE)
    others$subject <- subject
  }
  inputs <- Filter(Negate(is_random), inputs)
  if (length(inputs) == 0) stop("the formula needs a time", call. = FALSE)
  terms <- c(list(time = inputs[[1]]), numbered(values, "value"), numbered(inputs[-1], "covariate"), others)
  structure(terms, labels = replace(vapply(terms, term_name, ""), names(unlist(labels)), unlist(labels)))
}

evaluate_term <- function(term, data, environment) {
  if (is.name(term) && !term_name(term) %in% names(data) && !is.atomic(get0(term_name(term), environment, ifnotfound = list()))) {
    stop(sprintf("the data has no column '%s'", term_name(term)), call. = FALSE)
  }
  column <- eval(term, data, environment)
  if (NCOL(column) > 1) {
    stop(sprintf("'%s' has several columns; give the plain variable, as every number enters smoothly", term_name(term)), call. = FALSE)
  }
  column
}

# A duration is counted in `units`, where the fit had some.
plain_column <- function(column, units = NULL) {
  if (inherits(column, "difftime")) {
    return(as.numeric(column, units = if (is.null(units)) "auto" else units))
  }
  if (inherits(column, "POSIXlt")) as.POSIXct(column) else if (is.matrix(column)) as.vector(column) else column
}

as_rows <- function(columns, units) {
  if (length(unique(vapply(columns, NROW, 0))) != 1) stop("the columns have different lengths", call. = FALSE)
  columns <- Map(plain_column, columns, units[names(columns)])
  structure(columns, class = "data.frame", row.names = seq_along(columns[[1]]))
}
