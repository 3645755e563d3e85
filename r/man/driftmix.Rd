\name{driftmix}
\alias{driftmix}
\alias{driftmix_adapt}
\alias{driftmix_available}
\title{Fit a distribution that changes over time}
\description{
  Fits the whole distribution of one or more values at every time. The result holds its model and its rows, so it
  survives \code{\link{saveRDS}}.

  The work is done by the \command{driftmix} command: the one that \code{options(driftmix.command = path)} or the
  environment variable \env{DRIFTMIX_COMMAND} names, or else the one on the \env{PATH}. \code{driftmix_available} says
  whether there is one.
}
\usage{
driftmix(formula, data = NULL, method = NULL, subject = NULL, group = NULL,
         weights = NULL, ..., site = NULL, subset = NULL)
driftmix_adapt(object, newdata, extrapolate = FALSE)
driftmix_available()
}
\arguments{
  \item{formula}{\code{value ~ time}, with any covariates after the time and any groups after a bar, as in
    \code{value ~ age + height + sex | arm}. Several values are \code{cbind(a, b) ~ time}, and several grouping terms are
    crossed. Times are numbers, \code{difftime}s, \code{Date}s or \code{POSIXct}s. A value may be text with censored cells,
    such as \code{"<0.5"}.}
  \item{data}{A data frame. Rows that lack the time, a covariate or every value are skipped, with a message.}
  \item{subset}{Which rows to use, as in \code{\link{lm}}.}
  \item{method}{By default \code{"auto"}, which chooses and averages methods, or \code{"node"} if \code{options} has \code{components}. \code{"moving"} and \code{"node"} are mixtures.}
  \item{subject, group, weights, site}{Columns, each bare, as a name, or as a formula such as \code{~ id}. Rows of one subject are
    dependent. Each group gets its own distribution. Weights are counts or relative weights of the rows. Sites share strength.}
  \item{object, newdata}{A model with a site, and rows of new sites for it to learn.}
  \item{extrapolate}{Whether rows outside the fitted range count as if at its nearer end.}
  \item{\dots}{\code{support}, a pair of bounds such as \code{c(0, Inf)} or a list of pairs under the values' names;
    \code{discrete}, \code{TRUE} or the names of the values that are counts or scores; \code{options}, a list of the method's options; and the other flags of \command{driftmix fit}, such as \code{period}, \code{series}, \code{independent},
    \code{window}, \code{seed} and \code{threads}.}
}
\value{An object of class \code{driftmix}; see \code{\link{predict.driftmix}}.}
\examples{
if (driftmix_available()) {
  model <- driftmix(weight ~ Time, ChickWeight, subject = "Chick")
  quantile(model, c(0.1, 0.5, 0.9), at = c(10, 20))
}
}
