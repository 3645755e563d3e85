# Printing and drawing a model.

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

# A column of draws of value `j` for each time.
value_draws <- function(x, at, group, j, given, n) {
  words <- c(flags(n = n, extrapolate = TRUE), group_flag(x, group), given_flags(x$design, given))
  matrix(read_table(suppressMessages(ask_at(x, "sample", at, words)))[[j + 1]], n)
}

# A row for each time. Of several values, it takes value `j` from draws.
centile_matrix <- function(x, probs, at, group, j, given) {
  if (length(x$design$values) == 1) {
    return(matrix(quantile(x, probs, at, group, extrapolate = TRUE, given = given)[[3]], ncol = length(probs), byrow = TRUE))
  }
  matrix(apply(value_draws(x, at, group, j, given, 2000), 2, quantile, probs), ncol = length(probs), byrow = TRUE)
}

# The rows of a group, with their times and centile curves.
panel_of <- function(group, x, rows, j, probs, given) {
  own <- if (is.null(group)) rows else rows[rows$group == group, ]
  at <- if (is.character(own$time)) sort(unique(own$time)) else unique(seq(min(own$time), max(own$time), length.out = 101))
  if (inherits(at, "Date")) at <- unique(round(at))
  list(group = group, rows = own, at = at, curves = suppressMessages(centile_matrix(x, probs, at, group, j, given)),
    given = given)
}

# The density of value `j` alone within `limits`, from draws, with a row for each time.
density_matrix <- function(x, panel, j, limits) {
  draws <- value_draws(x, panel$at, panel$group, j, panel$given, 5000)
  t(apply(draws, 2, function(own) stats::density(own, adjust = 0.6, n = 160, from = limits[1], to = limits[2])$y))
}

draw_panel <- function(x, panel, role, probs, limits, ...) {
  place <- function(times) if (is.character(times)) as.POSIXct(times, "UTC", format = "%H:%M") else times
  at <- panel$at
  curves <- panel$curves
  look <- list(
    x = place(panel$rows$time), y = panel$rows[[role]], pch = 16, cex = 0.5, col = grDevices::gray(0.4, 0.4),
    xlab = x$design$labels[["time"]], ylab = x$design$labels[[role]], ylim = limits,
    sub = if (length(panel$given) > 0) paste("curves at", given_text(panel$given)),
    main = if (!is.null(panel$group)) paste(x$design$labels[["group"]], panel$group)
  )
  do.call(graphics::plot, utils::modifyList(look, list(...)))
  if (!is.null(panel$density)) {
    shades <- grDevices::hcl.colors(64, "YlGnBu", alpha = 0.85, rev = TRUE)
    values <- seq(limits[1], limits[2], length.out = ncol(panel$density))
    return(graphics::image(as.numeric(place(at)), values, panel$density^0.7, col = shades, add = TRUE))
  }
  colours <- ifelse(probs == 0.5, "#D55E00", "#0072B2")
  for (k in seq_along(probs)) graphics::lines(place(at), curves[, k], col = colours[k], lwd = 2 - 2 * abs(probs[k] - 0.5))
  graphics::mtext(100 * probs, side = 4, at = curves[length(at), ], las = 1, cex = 0.6, col = colours, line = 0.2)
}

plot.driftmix <- function(x, probs = c(0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97), ..., given = NULL, what = c("centiles", "density")) {
  what <- match.arg(what)
  rows <- fitted_rows(x)[stats::complete.cases(x$design$rows), ]
  rows[x$design$values] <- lapply(rows[x$design$values], function(column) if (is.numeric(column)) column else as.numeric(sub("^ *[<>]=?", "", column)))
  given <- utils::modifyList(usual_covariates(x), as.list(given))
  groups <- if (is.null(x$design$groups)) list(NULL) else as.list(x$design$groups)
  panels <- length(groups) * length(x$design$values)
  if (panels > 1) {
    before <- graphics::par(mfrow = grDevices::n2mfrow(min(panels, 9)), mar = c(4, 4, 2, 2))
    on.exit(graphics::par(before))
  }
  for (j in seq_along(x$design$values)) {
    role <- x$design$values[j]
    parts <- lapply(groups, panel_of, x, rows, j, probs, given)
    limits <- range(rows[[role]], lapply(parts, `[[`, "curves"))
    for (part in parts) {
      if (what == "density") part$density <- density_matrix(x, part, j, limits)
      draw_panel(x, part, role, probs, limits, ...)
    }
  }
  invisible(x)
}
