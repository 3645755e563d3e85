\name{cgm_study}
\alias{cgm_study}
\alias{cgm_read}
\alias{cgm_metrics}
\alias{cgm_episodes}
\alias{cgm_agp}
\alias{cgm_forecast}
\title{Continuous glucose monitors}
\description{Read device exports, summarise them by the consensus metrics, forecast each next week, and analyse a trial.}
\usage{
cgm_read(data, ...)
cgm_metrics(data, ...)
cgm_episodes(data, ...)
cgm_forecast(data, ...)
cgm_agp(data, out = NULL, ...)
cgm_study(data, roster = NULL, out = NULL, ...)
}
\arguments{
  \item{data}{A data frame with columns such as \code{id}, \code{time} and \code{gl}, or the paths of exports and folders.
    Times count on the clock of their own time zone.}
  \item{roster}{A data frame or a file with \code{id}, \code{arm} and \code{start}, and any covariates.}
  \item{out}{A folder in which to keep the tables, the figures and \file{report.html}.}
  \item{\dots}{Flags of \command{driftmix cgm}, such as \code{covariates = c("site", "age")}, \code{hours = "night"},
    \code{output_units = "mmol/l"} or \code{columns = c(glucose = "Value")}. \code{outcomes} is a data frame or a file,
    and \code{outcome} and \code{visit} are lists such as \code{list(hba1c = c("week0", "week26"))}.}
}
\value{
  A data frame, or for \code{cgm_study} a list of them, in which \code{adjusted} has the main results. The times of
  \code{cgm_read} are the wearer's clock, labelled as UTC.
}
