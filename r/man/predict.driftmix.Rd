\name{predict.driftmix}
\alias{predict.driftmix}
\alias{quantile.driftmix}
\alias{residuals.driftmix}
\alias{fitted.driftmix}
\alias{logLik.driftmix}
\alias{nobs.driftmix}
\alias{model.frame.driftmix}
\alias{driftmix_strip}
\alias{simulate.driftmix}
\alias{plot.driftmix}
\alias{summary.driftmix}
\alias{driftmix_effects}
\alias{driftmix_lms}
\alias{driftmix_paths}
\alias{driftmix_weights}
\title{Ask a fitted model}
\description{Centiles, densities, z-scores, effects, draws and figures from a model of \code{\link{driftmix}}.}
\usage{
\method{quantile}{driftmix}(x, probs = c(0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97),
         at = usual_times(x), group = NULL, extrapolate = FALSE, ...,
         forecast = FALSE, given = NULL, level = NULL, history = NULL, values = NULL)
\method{predict}{driftmix}(object, newdata = NULL,
        type = c("quantile", "density", "logpdf", "cdf", "z", "z-extended", "velocity"),
        probs = 0.5, extrapolate = FALSE, ..., outside = c("stop", "missing"),
        forecast = FALSE, conditional = FALSE,
        interval = c("none", "confidence", "prediction"), level = 0.95, history = NULL)
\method{residuals}{driftmix}(object, ..., conditional = FALSE)
\method{fitted}{driftmix}(object, ...)
\method{logLik}{driftmix}(object, ...)
\method{nobs}{driftmix}(object, ...)
\method{model.frame}{driftmix}(formula, ...)
\method{simulate}{driftmix}(object, nsim = 1, seed = NULL, at = NULL, ..., forecast = FALSE,
         given = NULL)
\method{plot}{driftmix}(x, probs = c(0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97), ..., given = NULL,
     what = c("centiles", "density"), values = NULL, history = NULL, at = NULL, level = 0.95)
\method{summary}{driftmix}(object, ...)
driftmix_lms(object, at = usual_times(object), group = NULL, forecast = FALSE,
             given = NULL, values = NULL)
driftmix_effects(object, level = 0.95)
driftmix_paths(object, newdata, at, forecast = FALSE)
driftmix_weights(object, at = usual_times(object), subjects = FALSE)
driftmix_strip(object)
}
\arguments{
  \item{x, object, formula}{A model.}
  \item{probs}{Probabilities, strictly between 0 and 1.}
  \item{at}{Times, of the same kind as in the fit. The default is five of the fitted ones. For \code{plot}, those of further visits.}
  \item{group}{One group. By default the result has all.}
  \item{extrapolate}{Whether a time outside the fitted range gets the distribution at the nearer end, and no error.}
  \item{forecast}{Whether a time after the fitted range continues what the model has learnt.}
  \item{given}{A named list with a value for each covariate. \code{plot} takes medians and commonest levels for the others.}
  \item{conditional}{Whether to judge each row given the same subject's earlier rows.}
  \item{history}{A data frame of some subjects' earlier visits. Quantiles are then those of a further visit, and
    \code{plot} draws each subject's track with that visit's prediction interval.}
  \item{values}{The names of some of the model's values. By default all.}
  \item{newdata}{A data frame with the time and any group and covariates, and for types other than \code{"quantile"} the values too. By
    default the fitted rows.}
  \item{type}{What to give for each row. \code{"z"} is the z-score, and \code{"z-extended"} is linear in the value
    beyond 3. \code{"velocity"} needs a model that has learnt one, such as \code{"drift"}, and has a column for each value.}
  \item{outside}{For types other than \code{"quantile"}: whether a row outside the fitted times is an error or \code{NA}.}
  \item{interval, level}{Limits at this level: of the quantile itself, from the covariance of the fit, or those between which
    a new value falls. That of \code{predict} then has the columns \code{fit}, \code{lwr} and \code{upr}.}
  \item{nsim}{The number of draws for each row, or for each time of \code{at}.}
  \item{seed}{By default it comes from R's own random numbers.}
  \item{subjects}{Whether to give each subject's own weights, after a fit of \code{"node"} or \code{"mmdfit"} with a subject.}
  \item{what}{The density over time shows modes, which centiles hide.}
  \item{\dots}{For \code{plot}, graphical parameters, such as \code{log = "y"}.}
}
\value{
  \code{quantile} gives a data frame of the group, the time, the \code{value} if there are several, \code{p} and \code{quantile}, and \code{driftmix_weights} one
  with a column for each of a mixture's components. \code{driftmix_lms} gives the columns \code{L}, \code{M}, \code{S}
  and \code{worst_z_error}. \code{predict} gives a vector, or a matrix for several \code{probs}.
  Several values add a last dimension to quantiles, and give z-scores a column for each, before that of the whole row.
  \code{driftmix_effects} gives each covariate's effects, with confidence intervals.
  \code{driftmix_paths} gives the row number \code{point}, the time, and the values to which the velocity carries that row.
  \code{driftmix_strip} gives the model without its rows, to share. It answers for \code{newdata} and \code{at}.
  \code{logLik} sums the log densities of the rows, and has no degrees of freedom.
  \code{fitted} values are medians, and \code{residuals} are z-scores. Both are \code{NA} for rows that the fit skipped. \code{simulate} gives a column of draws for
  each simulation, or with \code{at} a data frame of times and values.
}
