# Studies of methods, and what is made of their results.

# Words such as --grid=node.components=3,10, from list(node = list(components = c(3, 10))).
list_flags <- function(flag, lists) {
  values <- unlist(lapply(lists, function(options) lapply(options, paste, collapse = ",")))
  sprintf("--%s=%s=%s", flag, names(values), values)
}

where_flags <- function(where) sprintf("--where=%s=%s", names(where), vapply(where, paste, "", collapse = ","))

RUN_TEXTS <- c("scenario", "method", "source", "seed", "status", "options", "score")

driftmix_sweep <- function(study, out, ..., grid = list(), search = list()) {
  if (file.exists(study)) study <- plain_path(study)
  tell(run_command("sweep", study, flags(out = plain_path(out), ...), list_flags("grid", grid), list_flags("search", search)))
  invisible(driftmix_runs(out))
}

driftmix_runs <- function(folder) read_table(run_command("runs", plain_path(folder)), RUN_TEXTS)

driftmix_merge <- function(folders, out) {
  tell(run_command("merge", plain_path(folders), flags(out = plain_path(out))))
  invisible(driftmix_runs(out))
}

driftmix_diff <- function(a, b, tolerance = 0.001) {
  table <- read_table(tell(run_command("diff", plain_path(c(a, b)), flags(tolerance = tolerance), may_fail = TRUE)), RUN_TEXTS)
  table$agrees <- table$agrees == 1
  table
}

driftmix_figure <- function(folder, x, y, out, ..., where = list()) {
  run_command("figure", plain_path(folder), flags(x = x, y = y, out = plain_path(out), ...), where_flags(where))
  invisible(out)
}

driftmix_table <- function(folder, y, out, ..., where = list()) {
  run_command("table", plain_path(folder), flags(y = y, out = plain_path(out), ...), where_flags(where))
  invisible(out)
}
