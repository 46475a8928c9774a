"""Every number that was chosen by judgement or on data, and can move an estimate or an interval.

Each rule comes in gradually, so that no answer jumps. docs/method.md has the rules, and
docs/measurements.md says which data shaped them. Tolerances, and thresholds that only draw a
caution or shape a pairing, stand beside their code.
"""

# The mismatch rate

# The bound sorts predictions, and responses, into this many bins by rank.
RANK_BINS = 20
# Standard errors by which the data rule something out. The best of many comparisons is taken.
CLEAR_Z = 3.0
# Correcting single links needs this share of them to be right. Below, block means carry the fit.
LEAST_RIGHT = 0.2
# Unless blocks are found to be shuffled whole, no higher rate is allowed for.
HIGHEST_RATE = 0.9
# Below this p-value a full shuffle of the blocks is gradually given up, even if nothing else fits.
REJECTED = 2e-4
# The prior standard deviation of a link's log odds of being right, for one standard deviation of
# a link score, or across the predictors.
LOG_ODDS_SD = 1.0

# Weighted pairs

# Features beyond the design are shrunk by this many rows' worth of the information they lost.
CALIBRATION_RIDGE = 3.0
# The points that stand for a large pool of possible partners.
POOL_POINTS = 8

# Two files

# With none stated, the overlap may be this far below 1. Real panels have overlaps of 0.6 to 1.
MOST_LOSS = 0.3
# Up to this share of the slopes between blocks may be the keys' own effect.
KEY_EFFECT = 0.5
# Keys are adjusted for up to this many levels.
MOST_KEY_LEVELS = 100
# Fainter candidate pairs do not tie responses into one unit, since they would tie all.
LIKELY_PAIR = 0.1
# From this share of weight above 1 a row, a linker is taken to have judged each pair alone.
JUDGED_ALONE = 0.03
# From this many links for each row of the smaller file, the probabilities' total is not believed.
CROWDED = 0.9
# How far an absent partner's resemblance may be from that of rival candidates.
RIVALS_SD = 0.15

# Variances and roots

# The blocks, or rows, that it takes to estimate one coefficient or its variance.
UNITS_FOR_A_TERM = 5
# The least share of a variance that any fit is taken to leave, as when a row sets a coefficient.
LEAST_UNEXPLAINED = 0.05
# An equation that is this much flatter at its root than at its start is about to lose that root.
MOST_FLATTENING = 1.5
# Cox's equation is then damped by 1, and by this factor more at each of two further tries.
DAMPING_STEP = 3.0
# With no root, the fit takes this many steps toward one, each of this length at most.
STEPS_WITHOUT_ROOT, SHORT_STEP = 12, 0.25

# The likelihood's weight

# The likelihood's bias is taken to be at most MODEL_BIAS · √(1 − R²) of the slopes.
MODEL_BIAS = 0.3
# It can also deny outliers a partner, which adds this times the share of responses that it may.
SELECTION_BIAS = 2.0
# No likelihood is fitted once the moments' error is under this share of the responses' spread.
PRECISE = 0.022
# Nor where the true links would remove under this share of the moments' variance.
LEAST_GAIN = 1 / 3

# The likelihood's sampler

# The fewest degrees of freedom of the noise.
HEAVIEST_TAILS = 4.0
# Each stage of EM visits about this many responses, and takes at least one batch of rounds.
RESPONSE_VISITS, BATCH = 100_000, 5
# Under this share of accepted moves, the chain is helped to the best pairing.
SLOW_CHAIN = 0.1
# From this leverage a row sets a coefficient almost alone, and is paired again without its pull.
HIGH_LEVERAGE = 0.15
