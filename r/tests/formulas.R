# What a user of lm and gam expects of a formula.
library(driftmix)
if (!driftmix_available()) quit()
set.seed(1)
rows <- data.frame(t = rep(0:9, 32), sex = rep(1:2, each = 160), city = rep(1:2, each = 80))
rows$x <- 5 + rows$t + 4 * (rows$city == 2) + rnorm(320)
fit <- function(formula, data = rows, ...) suppressMessages(driftmix(formula, data, method = "smooth", ...))
plain <- driftmix(x ~ t, rows, method = "smooth")
in_weeks <- fit(x ~ t, transform(rows, t = as.difftime(t, units = "weeks")))

stopifnot(
  nrow(quantile(fit(x ~ t | sex + city), 0.5, at = 5)) == 4,
  abs(predict(fit(x ~ scale(t)), data.frame(t = 7:9))[1] - predict(plain, data.frame(t = 7))) < 0.1,
  abs(predict(in_weeks, data.frame(t = as.difftime(7, units = "days"))) - predict(plain, data.frame(t = 1))) < 0.1,
  length(fitted(plain)) == 320, nobs(plain) == 320,
  abs(as.numeric(logLik(plain)) - sum(predict(plain, rows, "logpdf"))) < 1e-6,
  abs(predict(driftmix(x ~ t, rows, subset = city == 1, method = "smooth"), data.frame(t = 5)) - 10) < 0.5,
  predict(driftmix(x ~ t, rows, weights = city^3, method = "smooth"), data.frame(t = 5)) > 13,
  logLik(update(plain, method = "gamlss")) < logLik(plain),
  abs(diff(predict(fit(x ~ t + factor(city)), data.frame(t = 5, city = 1:2))) - 4) < 0.5,
  abs(abs(driftmix_contrast(x ~ t | city, rows, at = 5, method = "smooth")$difference) - 4) < 0.5
)

rows$id <- rep(1:32, each = 10)
at_five <- function(model) predict(model, data.frame(t = 5, city = 1))
one_city <- rows[rows$city == 1, ]
limits <- lapply(c("confidence", "prediction"), function(kind) predict(fit(x ~ t, one_city), data.frame(t = c(5, NA)), interval = kind))
of_lm <- lapply(c("confidence", "prediction"), function(kind) predict(lm(x ~ t, one_city), data.frame(t = 5), interval = kind))
refuses <- function(code) inherits(try(code, silent = TRUE), "try-error")
stopifnot(
  identical(at_five(fit(x ~ t + factor(city) + sex - sex - 1)), at_five(fit(x ~ t + factor(city)))),
  identical(at_five(fit(x ~ t - 1)), at_five(plain)),
  identical(quantile(fit(x ~ t - 2000), 0.5, at = -1995)$quantile, at_five(plain)),
  identical(at_five(fit(x ~ t + (1 | id))), at_five(fit(x ~ t, subject = "id"))),
  refuses(fit(x ~ t - sex)), refuses(fit(x ~ t + (1 | city / id))), refuses(predict(plain, se.fit = TRUE)),
  abs(limits[[1]][1, ] - of_lm[[1]]) < 0.2, abs(limits[[2]][1, ] - of_lm[[2]]) < 0.4, is.na(limits[[1]][2, ]),
  identical(colnames(limits[[1]]), colnames(of_lm[[1]])),
  identical(model.frame(plain)$x, rows$x)
)

# A stripped model answers as before, and holds no value or name.
named <- transform(rows, id = factor(paste0("Name", id)))
whole <- fit(x ~ t + (1 | id), named)
shared <- driftmix_strip(whole)
bytes <- serialize(shared, NULL)
stopifnot(
  identical(at_five(shared), at_five(whole)), nobs(shared) == 320, nrow(quantile(shared, 0.5)) == 5, refuses(residuals(shared)),
  length(grepRaw("Name1", bytes)) == 0, length(grepRaw(writeBin(rows$x[7], raw(), endian = "big"), bytes, fixed = TRUE)) == 0
)
scaled <- local({
  k <- 2
  fit(x ~ I(t * k))
})
k <- 12
stopifnot(identical(at_five(driftmix_strip(scaled)), at_five(scaled)))

# The hour that a clock repeats in autumn is two hours.
night <- data.frame(at = as.POSIXct("2025-10-26 00:00", tz = "Europe/Berlin") + 60 * (0:299))
night$x <- (0:299) / 10 + rnorm(300, sd = 0.3)
stopifnot(abs(diff(predict(fit(x ~ at, night), night[c(150, 210), ])) - 6) < 0.5)
stopifnot(abs(quantile(fit(x ~ at, night), 0.5, at = "2025-10-26 01:00")$quantile - 6) < 0.5)
