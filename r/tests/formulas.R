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

# The hour that a clock repeats in autumn is two hours.
night <- data.frame(at = as.POSIXct("2025-10-26 00:00", tz = "Europe/Berlin") + 60 * (0:299))
night$x <- (0:299) / 10 + rnorm(300, sd = 0.3)
stopifnot(abs(diff(predict(fit(x ~ at, night), night[c(150, 210), ])) - 6) < 0.5)
