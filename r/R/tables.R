# Data frames to CSV and back, exactly.

csv_cells <- function(column) {
  cells <- if (inherits(column, "Date")) {
    format(column, "%Y-%m-%d")
  } else if (inherits(column, "POSIXt")) {
    format(column, "%Y-%m-%dT%H:%M:%S%z") # The offset tells the two passes of a repeated autumn hour apart.
  } else if (is.numeric(column)) {
    sprintf("%.17g", column)
  } else {
    paste0('"', gsub('"', '""', enc2utf8(as.character(column)), fixed = TRUE), '"')
  }
  ifelse(is.na(column), "", cells)
}

write_table <- function(table, path = tempfile(fileext = ".csv")) {
  rows <- do.call(paste, c(unname(lapply(table, csv_cells)), sep = ","))
  writeLines(c(paste(csv_cells(names(table)), collapse = ","), rows), path, useBytes = TRUE)
  path
}

column_type <- function(column) {
  if (inherits(column, c("Date", "POSIXt"))) {
    return("date")
  }
  if (is.integer(column)) "integer" else if (is.numeric(column)) "number" else "text"
}

# The same with stated types, so that the command guesses nothing. Their flags are the path's attribute `format`.
write_typed_table <- function(table) {
  types <- vapply(table, column_type, "", USE.NAMES = FALSE)
  table[types == "date"] <- lapply(table[types == "date"], function(dates) as.numeric(as.POSIXct(dates)))
  structure(write_table(table), format = flags(delimiter = ",", decimal = "point", types = types))
}

# The columns named in `text` stay text, and lose the apostrophe that guards a spreadsheet formula.
read_table <- function(lines, text = character()) {
  table <- utils::read.csv(
    text = as.character(lines), colClasses = "character", check.names = FALSE, na.strings = "", encoding = "UTF-8"
  )
  for (j in seq_along(table)) {
    table[[j]] <- if (names(table)[j] %in% text) sub("^'(?='*[=+@-])", "", table[[j]], perl = TRUE) else utils::type.convert(table[[j]], as.is = TRUE)
  }
  table
}

read_folder <- function(folder, text = character()) {
  paths <- list.files(folder, "[.]csv$", full.names = TRUE)
  tables <- lapply(paths, function(path) read_table(readLines(path, encoding = "UTF-8"), text))
  stats::setNames(tables, sub("[.]csv$", "", basename(paths)))
}

# Times as a flag takes them.
time_words <- function(times) {
  words <- if (inherits(times, "POSIXt")) {
    paste0(format(as.POSIXct(times) + 5e-4, "%Y-%m-%dT%H:%M:%OS3", tz = "UTC"), "Z")
  } else if (is.numeric(times)) {
    sprintf("%.17g", times)
  } else {
    as.character(times)
  }
  ifelse(is.na(times), NA, words)
}

# The command's times, as the same kind as `like`.
times_like <- function(words, like) {
  if (inherits(like, "Date")) {
    return(as.Date(substr(words, 1, 10)))
  }
  if (!inherits(like, "POSIXt")) {
    return(if (is.numeric(like)) as.numeric(words) else words)
  }
  whole <- ifelse(nchar(words) == 10, paste0(words, "T00:00:00"), words)
  .POSIXct(unclass(as.POSIXct(whole, "UTC", format = "%Y-%m-%dT%H:%M:%OS")), attr(like, "tzone"))
}
