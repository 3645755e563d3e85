# The script protocol, for methods, scenarios and metrics in R. R runs this before any script, when only its base
# package is loaded. In a sweep it also lists the files that the script loads, and makes it a host; running_script.hpp
# and loaded_code.hpp describe both.
local({
  Sys.unsetenv("R_TESTS")
  host_for <- Sys.getenv("DRIFTMIX_HOST_FOR")
  Sys.unsetenv("DRIFTMIX_HOST_FOR")
  has_seen_arguments <- FALSE

  list_loaded_files <- function(list) {
    plain_file <- file
    note <- function(path, mode = "r") {
      if (!is.character(path) || length(path) != 1 || !nzchar(path)) return()
      path <- path.expand(path)
      if (!startsWith(path, "/")) path <- file.path(getwd(), path)
      if (endsWith(path, "/Meta/package.rds")) { # A package in another library may take its place.
        libraries <- c(.libPaths(), path.expand(strsplit(Sys.getenv("R_LIBS_USER"), ":")[[1]]))
        path <- c(path, file.path(libraries, basename(dirname(dirname(path))), "Meta/package.rds"))
      }
      lines <- paste(if (grepl("[wa+]", mode)) "w" else "r", path)
      out <- plain_file(list, "ab")
      writeLines(lines, out)
      close(out)
    }
    # Every way to load code or data goes through one of these.
    watched <- list(file = quote(description), gzfile = quote(description), dyn.load = quote(x))
    for (name in names(watched)) {
      opener <- get(name, baseenv())
      noting <- as.call(c(note, watched[[name]], if (name != "dyn.load") quote(open)))
      body(opener) <- call("{", noting, body(opener))
      unlockBinding(name, baseenv())
      assign(name, opener, baseenv())
      lockBinding(name, baseenv())
    }
  }

  # A fork would lack other threads, and share children with the other forks.
  can_host <- function() {
    parent <- sub("PPid:\\s*", "", grep("^PPid:", readLines("/proc/self/status"), value = TRUE))
    children <- file.path("/proc/self/task", dir("/proc/self/task"), "children")
    !has_seen_arguments && parent == host_for && length(children) == 1 &&
      (!file.exists(children) || length(readLines(children, warn = FALSE)) == 0)
  }

  from_hexadecimal <- function(word) {
    rawToChar(as.raw(strtoi(substring(word, seq(1, nchar(word), 2), seq(2, nchar(word), 2)), 16L)))
  }

  # Calls `prepare(arguments)` for each run. It gives `dim`, `chosen` and the functions that answer requests.
  serve <- function(prepare) {
    input <- file("/dev/stdin", "rb", raw = TRUE)
    output <- file("/dev/stdout", "wb", raw = TRUE)
    say <- function(line, numbers = numeric()) {
      flush(stdout())
      writeLines(c("", line), output)
      writeBin(numbers, output)
      flush(output)
    }
    run <- function(arguments) {
      source <- prepare(arguments)
      chosen <- c(source$chosen, driftmix_binary = 1)
      say(paste("=", paste(gsub("\\s", "", paste0(names(chosen), "=", chosen)), collapse = " ")))
      while (length(line <- readLines(input, 1)) > 0) {
        words <- strsplit(line, " ", fixed = TRUE)[[1]]
        numbers <- as.numeric(words[-1])
        rows <- matrix(readBin(input, "double", numbers[length(numbers)]), ncol = source$dim, byrow = TRUE)
        values <- answer(source, words[1], numbers, rows)
        say(paste("=", length(values)), as.double(values))
      }
      TRUE
    }
    arguments <- base::commandArgs(trailingOnly = TRUE)
    if (!can_host()) return(invisible(run(arguments)))
    # Or every fork would compile these again.
    answer <<- compiler::cmpfun(answer)
    offer <<- compiler::cmpfun(offer)
    with_options <<- compiler::cmpfun(with_options)
    say <- compiler::cmpfun(say)
    run <- compiler::cmpfun(run)
    prepare <- compiler::cmpfun(prepare)
    repeat {
      fork <- parallel::mcparallel(mc.set.seed = FALSE, {
        say(paste("=started", Sys.getpid()))
        tryCatch(run(arguments), error = function(error) message("Error: ", conditionMessage(error)))
      })
      suppressWarnings(parallel::mccollect(fork))
      say("=ended 1")
      if (length(line <- readLines(input, 1)) == 0) return(invisible())
      arguments <- vapply(strsplit(line, " ", fixed = TRUE)[[1]], from_hexadecimal, "", USE.NAMES = FALSE)
    }
  }

  answer <- function(source, request, numbers, rows) {
    if (request == "score") {
      half <- seq_len(nrow(rows) / 2)
      set.seed(0)
      return(offer(source$score, list(rows[half, , drop = FALSE], rows[-half, , drop = FALSE]), list(t = numbers[1])))
    }
    if (request == "logpdf") {
      if (is.null(source$logpdf)) stop("there is no logpdf, so the script needs the comment '# provides: samples'")
      return(source$logpdf(numbers[1], rows))
    }
    set.seed(numbers[3])
    draws <- as.matrix(offer(source$sample, list(numbers[1], numbers[2]), list(dim = source$dim)))
    if (any(dim(draws) != c(numbers[2], source$dim))) {
      stop(sprintf("%d draws of %d value(s) need as many rows and columns", numbers[2], source$dim))
    }
    t(draws)
  }

  # Calls `f` with those of the `optional` arguments that it names.
  offer <- function(f, arguments, optional) {
    do.call(f, c(arguments, optional[names(optional) %in% names(formals(f))]))
  }

  # `f`, with the options among some `words` as the defaults of its arguments.
  with_options <- function(f, words) {
    for (word in words) {
      name <- sub("=.*", "", word)
      if (!name %in% names(formals(f))) stop(sprintf("the function has no argument '%s' to take that option", name))
      text <- sub("^[^=]*=", "", word)
      parts <- sub("^true$", "TRUE", sub("^false$", "FALSE", strsplit(text, ",", fixed = TRUE)[[1]]))
      formals(f)[[name]] <- if (is.character(formals(f)[[name]])) text else utils::type.convert(parts, as.is = TRUE)
    }
    f
  }

  seconds_used <- function() sum(proc.time()[-3])

  serve_method <- function(fit) {
    serve(function(arguments) {
      rows <- utils::read.csv(arguments[1], colClasses = "numeric")
      x <- as.matrix(rows[-(1:4)])
      extras <- list(snapshot = rows$snapshot, weights = rows$weight, held_out = rows$held_out > 0)
      set.seed(as.integer(arguments[2]))
      start <- seconds_used()
      model <- offer(with_options(fit, arguments[-(1:2)]), list(rows$t, x), extras)
      chosen <- c(model$chosen, seconds = seconds_used() - start)
      list(dim = ncol(x), chosen = chosen, sample = model$sample, logpdf = model$logpdf)
    })
  }

  serve_scenario <- function(sample) {
    serve(function(arguments) list(dim = as.integer(arguments[1]), sample = with_options(sample, arguments[-1])))
  }

  serve_metric <- function(metric) {
    serve(function(arguments) list(dim = as.integer(arguments[1]), score = with_options(metric, arguments[-1])))
  }

  # What a script does with the arguments of one run would be wrong for the next. Its own path is the same in all.
  commandArgs <- function(trailingOnly = FALSE) {
    has_seen_arguments <<- TRUE
    base::commandArgs(trailingOnly)
  }
  script_folder <- function() {
    dirname(gsub("~+~", " ", sub("--file=", "", grep("^--file=", base::commandArgs(), value = TRUE)[1]), fixed = TRUE))
  }

  if (nzchar(Sys.getenv("DRIFTMIX_LOADED"))) list_loaded_files(Sys.getenv("DRIFTMIX_LOADED"))
  shown <- c("serve_method", "serve_scenario", "serve_metric", "script_folder", "commandArgs")
  attach(mget(shown), name = "driftmix_script", warn.conflicts = FALSE)
})
