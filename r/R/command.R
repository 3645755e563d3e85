# Running the command. Every word is quoted, so none reaches the shell as code.

command_path <- function() {
  chosen <- getOption("driftmix.command", Sys.getenv("DRIFTMIX_COMMAND"))
  unname(Sys.which(if (nzchar(chosen)) path.expand(chosen) else "driftmix"))
}

driftmix_available <- function() nzchar(command_path())

# Words such as --name=value, for the arguments that are not NULL or FALSE.
flags <- function(...) {
  given <- Filter(function(value) length(value) > 0 && !identical(value, FALSE), list(...))
  spell <- function(name, value) {
    if (is.function(value)) stop(sprintf("there is no argument '%s'; rows with a missing value are always left out", name), call. = FALSE)
    if (is.numeric(value)) value <- sprintf("%.17g", value)
    paste0("--", chartr("_", "-", name), if (!isTRUE(value)) paste0("=", paste(value, collapse = ",")))
  }
  if (length(given) > 0 && (is.null(names(given)) || !all(nzchar(names(given))))) {
    stop("further arguments need names", call. = FALSE)
  }
  as.character(unlist(Map(spell, names(given), given)))
}

# Returns the lines of the output, with the table of the command's notes as an attribute. Its warnings and errors become R's.
# One that `may_fail` can have an answer of failure.
run_command <- function(..., may_fail = FALSE) {
  if (!driftmix_available()) {
    stop("the driftmix command was not found; install its wheel, or set options(driftmix.command = path)", call. = FALSE)
  }
  out <- tempfile()
  err <- tempfile()
  told <- tempfile()
  on.exit(unlink(c(out, err, told)))
  words <- paste(shQuote(enc2utf8(c(command_path(), ...))), collapse = " ")
  status <- system(paste(paste0("DRIFTMIX_NOTES=", shQuote(told)), words, ">", shQuote(out), "2>", shQuote(err)))
  if (!file.exists(told)) {
    stop(paste(c("the driftmix command failed, or is older than this package", readLines(err, warn = FALSE)), collapse = "\n"), call. = FALSE)
  }
  notes <- read_table(readLines(told, encoding = "UTF-8"), c("kind", "text"))
  if (status != 0 && !(may_fail && file.size(out) > 0)) stop(notes$text[notes$kind == "error"], call. = FALSE)
  for (text in notes$text[notes$kind == "warning"]) warning(text, call. = FALSE)
  structure(readLines(out, encoding = "UTF-8"), notes = notes)
}

notes_of <- function(lines, kinds) {
  notes <- attr(lines, "notes")
  notes$text[notes$kind %in% kinds]
}

# Shows the command's remarks.
tell <- function(lines) {
  for (note in notes_of(lines, c("remark", "holding"))) message(note)
  lines
}

# A path that cannot pass for a flag.
plain_path <- function(path) {
  path <- path.expand(path)
  ifelse(startsWith(path, "/"), path, file.path(".", path))
}
