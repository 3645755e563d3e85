# Printing a model.

print.driftmix <- function(x, ...) {
  groups <- if (!is.null(x$design$groups)) sprintf(", in %d groups", length(x$design$groups)) else ""
  cat(sprintf("driftmix: %s by '%s', from %d rows%s\n", term_name(x$formula), x$method, nobs(x), groups))
  writeLines(strwrap(x$notes, exdent = 2))
  invisible(x)
}

# The median of each number, and the commonest level of each category, among the fitted rows.
usual_covariates <- function(object) {
  roles <- setdiff(object$design$covariates, "site")
  usual <- function(column) if (is.numeric(column)) stats::median(column, na.rm = TRUE) else names(which.max(table(column)))
  stats::setNames(lapply(object$design$rows[roles], usual), object$design$labels[roles])
}

given_text <- function(given) paste(names(given), vapply(given, format, "", digits = 4), collapse = ", ")

summary.driftmix <- function(object, ...) {
  result <- list(model = object)
  if (length(object$design$values) == 1 && is.null(object$stripped)) {
    probs <- c(0.03, 0.1, 0.5, 0.9, 0.97)
    z <- stats::na.omit(residuals(object))
    below <- vapply(stats::qnorm(probs), function(limit) mean(z < limit), 0)
    result$calibration <- data.frame(centile = 100 * probs, percent_below = 100 * below)
    if (length(at <- usual_times(object)) > 0) {
      long <- quantile(object, probs, at, extrapolate = TRUE, given = usual_covariates(object))
      centiles <- matrix(long[[ncol(long)]], ncol = length(probs), byrow = TRUE, dimnames = list(NULL, paste0(100 * probs, "%")))
      result$centiles <- cbind(long[seq(1, nrow(long), length(probs)), seq_len(ncol(long) - 2), drop = FALSE], centiles)
    }
  }
  structure(result, class = "summary.driftmix")
}

print.summary.driftmix <- function(x, digits = 3, ...) {
  print(x$model)
  headings <- c(centiles = "Centiles:", calibration = "The fitted rows below each centile:")
  if (!is.null(x$centiles) && length(given <- usual_covariates(x$model)) > 0) headings[["centiles"]] <- sprintf("Centiles at %s:", given_text(given))
  for (name in intersect(names(headings), names(x))) {
    cat("\n", headings[[name]], "\n", sep = "")
    print(x[[name]], digits = digits, row.names = FALSE)
  }
  invisible(x)
}
