# Continuous glucose monitors. `data` is a data frame of readings, or the paths of files and folders.

cgm_text <- c("id", "arm", "reference", "level", "time")

run_cgm <- function(command, data, roster = NULL, columns = NULL, ...) {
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
  roles <- sprintf("%s=%s", names(columns), unlist(columns))
  tell(run_command("cgm", command, paths, flags(roster = roster, columns = roles, ...)))
}

cgm_read <- function(data, ...) {
  readings <- read_table(run_cgm("read", data, ...), cgm_text)
  readings$time <- times_like(readings$time, .POSIXct(0, "UTC"))
  readings
}

cgm_metrics <- function(data, ...) read_table(run_cgm("metrics", data, ...), cgm_text)

cgm_episodes <- function(data, ...) read_table(run_cgm("episodes", data, ...), cgm_text)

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
