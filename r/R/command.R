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
    if (is.numeric(value)) value <- sprintf("%.17g", value)
    paste0("--", chartr("_", "-", name), if (!isTRUE(value)) paste0("=", paste(value, collapse = ",")))
  }
  if (length(given) > 0 && (is.null(names(given)) || !all(nzchar(names(given))))) {
    stop("further arguments need names", call. = FALSE)
  }
  as.character(unlist(Map(spell, names(given), given)))
}

# The command names an option --date-order, and R names it date_order.
in_r_words <- function(lines) {
  found <- gregexpr("--[a-z][a-z-]*", lines)
  regmatches(lines, found) <- lapply(regmatches(lines, found), function(words) {
    sprintf("`%s`", chartr("-", "_", substring(words, 3)))
  })
  lines
}

# Returns the lines of the output, with the command's notes as an attribute. Its warnings and errors become R's.
run_command <- function(...) {
  if (!driftmix_available()) {
    stop("the driftmix command was not found; install its wheel, or set options(driftmix.command = path)", call. = FALSE)
  }
  out <- tempfile()
  err <- tempfile()
  on.exit(unlink(c(out, err)))
  status <- system(paste(paste(shQuote(enc2utf8(c(command_path(), ...))), collapse = " "), ">", shQuote(out), "2>", shQuote(err)))
  said <- in_r_words(readLines(err, warn = FALSE, encoding = "UTF-8"))
  is_note <- startsWith(said, "note: ")
  is_warning <- startsWith(said, "warning: ")
  if (status != 0) {
    reasons <- sub("^driftmix: ", "", said[startsWith(said, "driftmix: ")])
    stop(paste(if (length(reasons) > 0) reasons else c("the driftmix command failed", said), collapse = "\n"), call. = FALSE)
  }
  for (words in said[is_warning]) warning(sub("^warning: ", "", words), call. = FALSE)
  structure(readLines(out, encoding = "UTF-8"), notes = sub("^note: ", "", said[is_note]))
}

# Shows the notes that say more than what was read.
tell <- function(lines) {
  notes <- attr(lines, "notes")
  for (note in notes[!grepl("^read [0-9]+ rows of ", notes)]) message(note)
  lines
}

# A path that cannot pass for a flag.
plain_path <- function(path) {
  path <- path.expand(path)
  ifelse(startsWith(path, "/"), path, file.path(".", path))
}
