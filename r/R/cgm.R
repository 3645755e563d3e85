# Continuous glucose monitors. `data` is a data frame of readings, or the paths of files and folders.

cgm_text <- c("id", "arm", "reference", "level", "time", "outcome", "baseline", "visit")

# A flag once for each of `words`, which are like "week26=175,181", or a named list of the parts after the sign.
repeated_flag <- function(name, words) {
  if (!is.null(names(words))) words <- paste0(names(words), "=", vapply(words, paste, "", collapse = ","))
  sprintf("--%s=%s", name, words)
}

run_cgm <- function(command, data, roster = NULL, columns = NULL, ..., visit = NULL, outcomes = NULL, outcome = NULL) {
  written <- character()
  on.exit(unlink(written))
  as_paths <- function(source) {
    if (!is.data.frame(source)) {
      return(plain_path(source))
    }
    written <<- c(written, write_table(source))
    written[length(written)]
  }
  paths <- as_paths(data)
  roster <- if (!is.null(roster)) as_paths(roster)
  outcomes <- if (!is.null(outcomes)) as_paths(outcomes)
  roles <- sprintf("%s=%s", names(columns), unlist(columns))
  repeated <- c(repeated_flag("visit", visit), repeated_flag("outcome", outcome))
  tell(run_command("cgm", command, paths, repeated, flags(roster = roster, columns = roles, outcomes = outcomes, ...)))
}

cgm_read <- function(data, ...) {
  readings <- read_table(run_cgm("read", data, ...), cgm_text)
  readings$time <- times_like(readings$time, .POSIXct(0, "UTC"))
  readings
}

cgm_metrics <- function(data, ...) read_table(run_cgm("metrics", data, ...), cgm_text)

cgm_episodes <- function(data, ...) read_table(run_cgm("episodes", data, ...), cgm_text)

cgm_forecast <- function(data, ...) read_table(run_cgm("forecast", data, ...), cgm_text)

cgm_agp <- function(data, out = NULL, ...) {
  in_folder(out, function(folder) {
    run_cgm("agp", data, out = folder, ...)
    read_folder(folder, cgm_text)$agp
  })
}

cgm_study <- function(data, roster = NULL, out = NULL, ...) {
  in_folder(out, function(folder) {
    run_cgm("study", data, roster, out = folder, tables_only = is.null(out), ...)
    read_folder(folder, cgm_text)
  })
}
