# R's answers for the designs of compare.py: Rscript fits.R FOLDER
suppressMessages({library(survey); library(clubSandwich); library(jsonlite)})
folder <- commandArgs(TRUE)[1]
FAMILIES <- list(gaussian = gaussian(), logistic = quasibinomial(), trials = quasibinomial(),
                 poisson = quasipoisson(), gamma = Gamma("log"))
TIGHT <- glm.control(epsilon = 1e-14, maxit = 200)

# Each row's influence, and the working model's design and variances.
linearised <- function(case, rows) {
  formula <- as.formula(case$formula)
  if (case$family == "cox") {
    fit <- coxph(formula, rows, weights = w, eps = 1e-11, x = TRUE, model = TRUE)
    rows$eta <- predict(fit, type = "lp")
    baseline <- coxph(update(formula, . ~ offset(eta)), rows)
    variances <- pmax(fit$y[, ncol(fit$y)] - residuals(baseline), 0)
    centre <- colSums(fit$x * variances * rows$w) / sum(variances * rows$w)
    on_baseline <- rows$w * residuals(baseline) / sum(variances * rows$w)
    return(list(fit = fit, design = cbind(1, sweep(fit$x, 2, centre)), variances = variances,
                influence = cbind(on_baseline, residuals(fit, "dfbeta", weighted = TRUE))))
  }
  fit <- glm(formula, FAMILIES[[case$family]], rows, weights = w, control = TIGHT)
  design <- model.matrix(fit)
  # The observed information, which differs from the expected only for gamma.
  rise <- fit$weights * if (case$family == "gamma") fit$y / fitted(fit) else 1
  scores <- design * fit$weights * fit$residuals
  list(fit = fit, design = design, variances = fit$weights / rows$w,
       influence = scores %*% solve(crossprod(design, design * rise)))
}

wald <- function(estimates, covariance) {
  levels <- grep("^g", names(estimates))
  drop(estimates[levels] %*% solve(covariance[levels, levels], estimates[levels])) / length(levels)
}

by_survey <- function(case, own, sample) {
  formula <- as.formula(case$formula)
  covariance <- switch(case$family,
    cox = vcov(svycoxph(formula, sample)),
    gamma = svyrecvar(own$influence, sample$cluster, sample$strata, sample$fpc),
    vcov(svyglm(formula, sample, family = FAMILIES[[case$family]], control = TIGHT)))
  statistic <- wald(coef(own$fit), covariance)
  list(stderr = sqrt(diag(covariance)), df = rep(degf(sample), ncol(covariance)),
       pvalue = pf(statistic, 2, degf(sample), lower.tail = FALSE))
}

# clubSandwich takes neither gamma's nor Cox's influences, so they are corrected here.
corrected_influence <- function(own, scaled, units) {
  root <- chol(crossprod(scaled))
  totals <- sapply(split(seq_along(units), units), function(rows) {
    share <- eigen(crossprod(scaled[rows, , drop = FALSE] %*% solve(root)))
    gain <- share$vectors %*% (t(share$vectors) / sqrt(1 - share$values))
    solve(root, gain %*% root %*% colSums(own$influence[rows, , drop = FALSE]))
  })
  tcrossprod(totals)
}

by_club <- function(case, own, rows) {
  units <- factor(if (case$clusters) paste(rows$stratum, rows$cluster) else seq_len(nrow(rows)))
  scale <- sqrt(own$variances * rows$w)
  scaled <- own$design * scale
  working <- lm(I(scale * residuals(own$fit, if (case$family == "cox") "martingale" else "working")) ~ 0 + scaled)
  covariance <- vcovCR(working, units, "CR2")
  if (case$family %in% c("cox", "gamma")) covariance[] <- corrected_influence(own, scaled, units)
  # Under sampling weights, a scaled row's variance is its weight.
  attr(covariance, "target") <- lapply(split(rows$w, units), function(w) diag(w, length(w)))
  attr(covariance, "inverse_var") <- FALSE
  terms <- tail(seq_len(ncol(scaled)), length(coef(own$fit)))
  freedom <- Wald_test(working, constrain_zero(tail(terms, 2)), covariance, "HTZ")$df_denom
  statistic <- wald(coef(own$fit), covariance[terms, terms]) * freedom / (freedom + 1)
  usual <- if (case$family == "cox") crossprod(rowsum(own$influence[, -1], units))
           else vcovCR(own$fit, units, "CR2")
  list(stderr = sqrt(diag(covariance))[terms], df = coef_test(working, covariance)$df_Satt[terms],
       pvalue = pf(statistic, 2, freedom, lower.tail = FALSE), usual_stderr = sqrt(diag(usual)))
}

by_table <- function(whole) {
  sample <- subset(whole, w > 0 & !is.na(answer))
  cells <- ~interaction(answer, g)
  test <- svychisq(~g + answer, sample)
  list(shares = coef(svymean(cells, sample)), share_stderr = SE(svymean(cells, sample)),
       counts = coef(svytotal(cells, sample)), count_stderr = SE(svytotal(cells, sample)),
       table_f = test$statistic[[1]], table_df = test$parameter[[1]], table_pvalue = test$p.value[[1]])
}

answer <- function(case) {
  data <- read.csv(file.path(folder, paste0(case$seed, ".csv")), na.strings = "")
  data$used <- data$w > 0 & complete.cases(data[all.vars(as.formula(case$formula))])
  if (case$entry) data$used <- data$used & data$time > 0
  whole <- svydesign(if (case$clusters) ~cluster else ~1, strata = if (case$strata) ~stratum,
                     weights = ~w, data = data, nest = TRUE)
  rows <- data[data$used, ]
  own <- linearised(case, rows)
  errors <- if (case$strata) by_survey(case, own, subset(whole, used)) else by_club(case, own, rows)
  table <- if (case$clusters || case$strata) by_table(whole)
  lapply(c(list(coef = coef(own$fit)), errors, table), function(each) unname(c(each)))
}

cases <- read_json(file.path(folder, "cases.json"))
answers <- setNames(lapply(cases, answer), sapply(cases, `[[`, "seed"))
versions <- sapply(c("survey", "survival", "clubSandwich"), function(x) format(packageVersion(x)))
write_json(list(versions = as.list(versions), answers = answers),
           file.path(folder, "answers.json"), digits = I(10), auto_unbox = TRUE)
