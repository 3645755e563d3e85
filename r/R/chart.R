# Drawing a model: a panel for each value and group.

# Times of day are text.
axis_times <- function(times) if (is.character(times)) as.POSIXct(times, "UTC", format = "%H:%M") else times

# The rows that have a value. `y` is that or its limit, and `side` is -1 under a limit and 1 over one.
dots_of <- function(x, role) {
  rows <- fitted_rows(x)
  rows <- rows[is_fitted(rows, x$design$values) & !is.na(rows[[role]]), ]
  rows$side <- grepl("^ *>", rows[[role]]) - grepl("^ *<", rows[[role]])
  rows$y <- if (is.numeric(rows[[role]])) rows[[role]] else as.numeric(sub("^ *[<>]=?", "", rows[[role]]))
  rows
}

# The rows of a group, with their times and centile curves. `words` narrow the model down to the panel's.
panel_of <- function(group, x, rows, role, probs, given) {
  own <- if (is.null(group)) rows else rows[rows$group == group, ]
  at <- if (is.character(own$time)) sort(unique(own$time)) else unique(seq(min(own$time), max(own$time), length.out = 101))
  if (inherits(at, "Date")) at <- unique(round(at))
  words <- c(flags(extrapolate = TRUE, values = x$design$headings[[role]]), group_flag(x, group), given_flags(x$design, given))
  curves <- read_table(suppressMessages(ask_at(x, "quantile", at, c(words, flags(p = probs)))))[[3]]
  list(group = group, role = role, rows = own, at = at, words = words, given = given, curves = matrix(curves, ncol = length(probs), byrow = TRUE))
}

# The visits of the panel's subjects, and the prediction interval of each one's next.
track_of <- function(x, panel, history, at, level) {
  visits <- rows_for(x, history, c(panel$role, "subject"))
  is_shown <- !is.na(visits[[panel$role]]) & if (is.null(panel$group)) TRUE else visits$group %in% panel$group
  visits$y <- suppressWarnings(as.numeric(sub("^ *[<>]=?", "", visits[[panel$role]])))
  lapply(split(which(is_shown), visits$subject[is_shown], drop = TRUE), function(own) {
    own <- own[order(visits$time[own])]
    later <- if (is.null(at)) utils::head(panel$at[panel$at > max(visits$time[own])], 25) else at
    coming <- if (length(later) > 0) {
      probs <- c(0.5, (1 - level) / 2, (1 + level) / 2)
      asked <- quantile(x, probs, later, panel$group, TRUE, history = history[own, ], values = x$design$labels[[panel$role]])
      matrix(asked[[ncol(asked)]], ncol = 3, byrow = TRUE)
    }
    list(visits = visits[own, ], later = later, coming = coming)
  })
}

# `look` and then `...` are graphical parameters, and `key` says what the marks are.
draw_frame <- function(x, panel, look, key, ...) {
  if (length(panel$given) > 0) key <- c(paste("curves at", given_text(panel$given)), "dots at any covariates", key)
  usual <- list(
    pch = 16, cex = 0.5, cex.sub = 0.8, xlab = x$design$labels[["time"]], ylab = x$design$labels[[panel$role]], sub = paste(key, collapse = "; "),
    main = if (!is.null(panel$group)) paste(x$design$labels[["group"]], panel$group)
  )
  do.call(graphics::plot, utils::modifyList(utils::modifyList(usual, look), list(...)))
}

# A censored row is a triangle at its limit, which points to where its value lies.
draw_dots <- function(x, panel, limits, key, ...) {
  side <- panel$rows$side
  colours <- c("#009E7399", grDevices::gray(0.4, 0.4))[1 + (side == 0)]
  look <- list(x = axis_times(panel$rows$time), y = panel$rows$y, pch = c(6, 16, 2)[side + 2], col = colours, ylim = limits)
  draw_frame(x, panel, look, c(if (any(side != 0)) "triangles: censored", key), ...)
}

draw_density <- function(x, panel, limits, ...) {
  draw_dots(x, panel, limits, NULL, ...)
  draws <- matrix(read_table(suppressMessages(ask_at(x, "sample", panel$at, c(panel$words, flags(n = 5000)))))[[2]], 5000)
  density <- t(apply(draws, 2, function(own) stats::density(own, adjust = 0.6, n = 160, from = limits[1], to = limits[2])$y))
  shades <- grDevices::hcl.colors(64, "YlGnBu", alpha = 0.85, rev = TRUE)
  graphics::image(as.numeric(axis_times(panel$at)), seq(limits[1], limits[2], length.out = 160), density^0.7, col = shades, add = TRUE)
}

draw_centiles <- function(x, panel, probs, limits, ...) {
  observed <- range(panel$rows$y[panel$rows$side == 0], stats::median(panel$rows$y))
  seen <- ifelse(panel$curves >= observed[1] & panel$curves <= observed[2], panel$curves, NA)
  draw_dots(x, panel, limits, if (anyNA(seen)) "faint: beyond the rows", ...)
  colours <- ifelse(probs == 0.5, "#D55E00", "#0072B2")
  for (k in seq_along(probs)) {
    width <- 2 - 2 * abs(probs[k] - 0.5)
    graphics::lines(axis_times(panel$at), panel$curves[, k], col = paste0(colours[k], "40"), lwd = width)
    graphics::lines(axis_times(panel$at), seen[, k], col = colours[k], lwd = width)
  }
  graphics::mtext(100 * probs, side = 4, at = panel$curves[length(panel$at), ], las = 1, cex = 0.6, col = colours, line = 0.2)
}

# The dots are the shares of the rows in windows of time.
draw_probabilities <- function(x, panel, steps, ...) {
  grid <- stats::setNames(data.frame(rep(panel$at, length(steps)), rep(steps, each = length(panel$at))), c("time", panel$role))
  chances <- matrix(suppressMessages(answers_by_row(x, "eval", grid, panel$words)), ncol = length(steps))
  times <- as.numeric(axis_times(panel$rows$time))
  windows <- ceiling(rank(times, ties.method = "max") / length(times) * min(max(length(times) %/% 40, 1), 15))
  look <- list(x = axis_times(panel$at), y = chances[, 1], type = "n", ylim = c(0, 1.1), ylab = paste("probability of", x$design$labels[[panel$role]]))
  draw_frame(x, panel, look, "dots: shares of the rows", ...)
  colours <- grDevices::palette.colors(8)[-1][seq_along(steps)]
  for (k in seq_along(steps)) {
    graphics::lines(axis_times(panel$at), chances[, k], col = colours[k], lwd = 2)
    graphics::points(tapply(times, windows, mean), tapply(panel$rows$y == steps[k], windows, mean), col = colours[k], pch = 16)
  }
  graphics::legend("top", legend = steps, col = colours, lwd = 2, horiz = TRUE, bty = "n", cex = 0.8)
}

draw_track <- function(track) {
  graphics::lines(axis_times(track$visits$time), track$visits$y, type = "o", pch = 16)
  if (is.null(track$coming)) {
    return()
  }
  later <- as.numeric(axis_times(track$later))
  if (length(later) > 4) {
    graphics::polygon(c(later, rev(later)), c(track$coming[, 2], rev(track$coming[, 3])), col = "#00000030", border = NA)
  } else {
    graphics::segments(later, track$coming[, 2], later, track$coming[, 3], lwd = 2)
  }
  graphics::lines(later, track$coming[, 1], type = if (length(later) > 4) "l" else "p", lty = 3)
}

plot.driftmix <- function(x, probs = c(0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97), ..., given = NULL, what = c("centiles", "density"),
                          values = NULL, history = NULL, at = NULL, level = 0.95) {
  takes_any <- missing(what) && is.null(history)
  what <- match.arg(what)
  design <- x$design
  fitted_rows(x)
  usual <- usual_covariates(x)
  if (!is.null(history) && length(unique((visits <- rows_for(x, history, "subject"))$subject)) == 1) {
    roles <- intersect(design$covariates, names(visits)) # One subject is drawn on the chart for its own covariates.
    usual <- stats::setNames(as.list(visits[which.max(xtfrm(visits$time)), roles, drop = FALSE]), design$labels[roles])
  }
  given <- utils::modifyList(usual, as.list(given))
  groups <- if (is.null(design$groups)) list(NULL) else as.list(design$groups)
  roles <- if (is.null(values)) values_in(x, history) else names(headings_of(design, values, design$values, "only the model's values in `values`"))
  if ((panels <- length(groups) * length(roles)) > 1) {
    before <- graphics::par(mfrow = grDevices::n2mfrow(min(panels, 9)), mar = c(5, 4, 2, 2))
    on.exit(graphics::par(before))
  }
  for (role in roles) {
    rows <- dots_of(x, role)
    parts <- lapply(groups, panel_of, x, rows, role, probs, given)
    tracks <- lapply(parts, function(part) if (!is.null(history)) track_of(x, part, history, at, level))
    curves <- unlist(lapply(parts, `[[`, "curves"))
    shown <- c(rows$y, curves, unlist(lapply(unlist(tracks, FALSE), function(track) c(track$visits$y, track$coming))))
    limits <- range(shown[shown > 0 | !any(grepl("y", list(...)$log))])
    steps <- sort(unique(rows$y))
    for (k in seq_along(parts)) {
      if (what == "density") {
        draw_density(x, parts[[k]], limits, ...)
      } else if (takes_any && length(steps) <= 7 && all(curves %in% steps)) {
        draw_probabilities(x, parts[[k]], steps, ...)
      } else {
        draw_centiles(x, parts[[k]], probs, limits, ...)
      }
      for (track in tracks[[k]]) draw_track(track)
    }
  }
  invisible(x)
}
