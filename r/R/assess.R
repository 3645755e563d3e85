# Comparing methods and groups, and bands.

# Calls `work` with `out`, or with a folder that is removed afterwards.
in_folder <- function(out, work) {
  if (is.null(out)) {
    out <- tempfile()
    on.exit(unlink(out, recursive = TRUE))
  }
  work(plain_path(out))
}

driftmix_compare <- function(formula, data = NULL, methods = NULL, subject = NULL, group = NULL, weights = NULL, out = NULL, ...,
                             fold = NULL, role = NULL, site = NULL, subset = NULL) {
  design <- design_of_call(formula, data, c("subject", "group", "weights", "fold", "role", "site"))
  in_folder(out, function(folder) {
    ranking <- read_table(tell(run_on_rows("compare", design, fit_flags(design, ...), flags(methods = methods, out = folder))), c("method", "worst_time"))
    ranking$worst_time <- times_like(ranking$worst_time, design$rows$time)
    ranking
  })
}

driftmix_bands <- function(formula, data = NULL, at, probs = NULL, method = NULL, subject = NULL, group = NULL, weights = NULL, ...,
                           site = NULL, subset = NULL) {
  if (inherits(formula, "driftmix")) {
    if (is.null(probs) || !is.null(data) || !is.null(method)) stop("a fitted model has the bands of its quantiles, so give only `at` and `probs`", call. = FALSE)
    return(do.call(quantile, c(list(formula, probs, at, group), utils::modifyList(list(level = 0.95), list(...)))))
  }
  design <- design_of_call(formula, data, c("subject", "group", "weights", "site"))
  words <- c(fit_flags(design, ...), flags(method = method, at = words_of_times(design, at), p = probs))
  restore_table(design, tell(run_on_rows("bands", design, words)))
}

driftmix_contrast <- function(formula, data = NULL, at, probs = 0.5, subject = NULL, group = NULL, weights = NULL, ...,
                              site = NULL, subset = NULL) {
  design <- design_of_call(formula, data, c("subject", "group", "weights", "site"))
  if (is.null(design$groups)) stop("a contrast needs groups, as in value ~ time | group", call. = FALSE)
  words <- c(fit_flags(design, ...), flags(at = words_of_times(design, at), p = probs))
  table <- read_table(tell(run_on_rows("contrast", design, words)), c("group", "other", design$headings[["time"]]))
  table[c("group", "other")] <- lapply(table[c("group", "other")], groups_of, design = design)
  table[[3]] <- times_like(table[[3]], design$rows$time)
  if (names(table)[4] == "value") table[[4]] <- labels_of(design, table[[4]])
  names(table)[3] <- design$labels[["time"]]
  table
}

driftmix_test <- function(formula, data = NULL, subject = NULL, group = NULL, strata = NULL, out = NULL, ..., weights = NULL,
                          site = NULL, subset = NULL) {
  design <- design_of_call(formula, data, c("subject", "group", "strata", "weights", "site"))
  if (is.null(design$groups)) stop("a test needs groups, as in value ~ time | group", call. = FALSE)
  tables <- in_folder(out, function(folder) {
    tell(run_on_rows("test", design, flags(out = folder, ...)))
    read_folder(folder, c("group", "other", "value", "first_time", "last_time"))
  })
  test <- tables$test
  test$t <- times_like(test$t, design$rows$time)
  if ("value" %in% names(test)) test$value <- labels_of(design, test$value)
  pairs <- tables$pairs
  pairs[c("group", "other")] <- lapply(pairs[c("group", "other")], groups_of, design = design)
  pairs[c("first_time", "last_time")] <- lapply(pairs[c("first_time", "last_time")], times_like, design$rows$time)
  structure(test, pairs = pairs, labels = design$labels, class = c("driftmix_test", "data.frame"))
}

print.driftmix_test <- function(x, digits = 3, ...) {
  print(as.data.frame(x), digits = digits, row.names = FALSE)
  if (NROW(attr(x, "pairs")) > 1) {
    cat("\nPairs:\n")
    print(attr(x, "pairs"), digits = digits, row.names = FALSE)
  }
  invisible(x)
}

plot.driftmix_test <- function(x, ...) {
  times <- as.data.frame(x)[x$scope == "time", ]
  look <- list(
    x = times$t, y = times$p_adjusted, type = "b", log = "y", ylim = range(times$p_adjusted, 0.05, 1),
    pch = ifelse(times$p_adjusted <= 0.05, 16, 1), xlab = attr(x, "labels")[["time"]], ylab = "adjusted p"
  )
  do.call(graphics::plot, utils::modifyList(look, list(...)))
  graphics::abline(h = 0.05, col = "grey")
  invisible(x)
}
