"""The constants of `weave`, each with its reason. All are pure numbers: `Scale` supplies the units."""

# Rounds.
ROUNDS = 30
"""A few dozen rounds reach the floor that the homes' own solvers set."""
NETWORK_ROUNDS = 55
"""Hundreds of prices take longer to find than one for each slot."""
WARM_ROUNDS = 12
WARM_LENIENCY = 7
"""A warm plan is soon made again, from better forecasts, so its last fraction is not worth the rounds."""
EXTENDED_ROUNDS = 100
"""For a run whose mix is still moving, or whose schedule is dear and still gaining."""
MOST_ROUNDS = 200
"""For a run that is outside a limit and still gaining."""
PATIENCE = 15
"""Rounds without a gain that end either. Weights that double each round have by then outbid any price."""
LONG_PATIENCE = 60
"""The same where a mix keeps the limits, so that some schedule is likely to."""
QUIET_SHARE, QUIET_GAIN = 0.13, 1 / 3
"""Without limits, recovery ends once this share of the rounds gains less than this part of the tolerance."""
MANY_HOMES = 500
"""Among fewer, a round may gain nothing by chance, so it takes two to settle."""
RELAXING_SHARE = 0.42
FILLING_SHARE = 0.1
"""The first and last phases' shares of the rounds. Recovery has the rest."""
REFINED_HOMES = 100
REFINING_SHARE = 0.8
"""Among this many homes, the first phase may go on for this share while it still gains."""
GAINS_TO_COME = 7.0
"""The homes' searches gain less in each round, and in all about this many times their latest gain."""

# How hard homes are asked to search.
FLEET_EFFORT = 600
EFFORT = (16, 96)
"""It falls with the root of the fleet's size, between these ends: among many, misses average out."""
ROUND_EFFORT = 20_000
"""The most for all homes together. In a large fleet the homes' searches are what a run waits for."""
ALIKE = 0.7
"""If no more of the first replies differ, the homes are alike, and their misses do not average out."""
DEEP_EFFORT, DEEP_ROUND_EFFORT = 192, 120_000
DEEP_STRICTNESS = 2
"""Such a fleet ends with rounds of this effort, for a home and for all, and a tolerance this much tighter."""
WARM_EFFORT = 2
"""A warm run has fewer rounds in which to make up for a miss."""

# When a figure is near enough, as a part of the fleet's bill or of its load.
ROUGH = 1e-3
"""Recovery mends an error of this size in the mix, so it is not worth extra rounds."""
DEAR = 0.01
"""A schedule this far above the mix is worth extra rounds."""
PEAK_LENIENCY = 7
"""Money changes with the square of an error in the peak, so the peak is held to a wider tolerance."""
EQUAL_EXCESS = 2e-3
"""Two largest excesses this close count as equal, so that noise does not outrank their sums."""

# The pull of each home towards its anchor, in units of `Scale.slope`.
FIRST_PULL = 0.1
"""At bare prices all homes would rush to the same slots."""
RECALLING_PULL = 0.2
"""Brings an earlier plan back as a first reply."""
WARM_PULL = 0.01
PULL_DECAY = 0.4
FREE_PULL = 0.002
"""A stronger pull keeps appliances from moving, so no run has settled before it has faded to this."""
LEAST_PULL = 0.1
"""As a part of the market's own curvature. It keeps replies near the mix where slots outnumber homes."""
POLISHING_PULLS = (0.03, 0.06, 0.12, 0.24)
"""Firm enough to hold on/off choices, while continuous powers still move."""
FAINT_PULL = 0.002
"""Only carries a price of a home's own."""
OVERWHELMING = 1e3
"""Makes a home return its anchor if it can. Squared, it makes a price outbid any discomfort."""

# Prices in the relaxation.
SMOOTHING = 0.3
"""Wentges smoothing: the part of the last prices kept in the next. Limits have their stiffness instead."""
NOISE = 0.5
"""Each home's prices differ by this part of their last change, so that identical homes reply differently."""
FEW_HOMES = 20
"""Among fewer homes, noise does not average out, and is scaled down."""

# The limits.
STIFFNESS = 2.0
"""An excess as large as the fleet's load raises a price by this many typical prices. Less is slow, and
more overshoots."""
POLISHING_STIFFNESS = 30.0
"""As a multiple of what ADMM would use. Only a few homes can move in any slot, and the mix damps the rest."""
ROUNDING_STIFFNESS = 2.0
"""The same as `STIFFNESS` for one home's load: the on/off choices that polishing holds must nearly fit."""
ROUNDING_MARGIN = 0.2
"""As a part of a home's load, what those choices leave free. Continuous power can use up room cheaply, but
often cannot make any."""
EARLY_DIVES = 3
"""Steps of the first dive beyond one. Until polishing holds them, on/off choices make up for each other."""
STALLED = 0.9
STIFFENING = 2.5
RELENTING = 0.7
"""A limit stiffens while its excess stays above `STALLED` of the last, and relents once it is kept."""
MARGIN = 3e-4
"""The relaxation aims this part of the fleet's load inside each limit, so that some mix keeps the limits."""
FINAL_MARGIN = 2e-5
"""What a mix that homes are to reproduce leaves for their rounding errors."""
EXCESS_PRICE = 100.0
"""In typical prices: the most that a kWh past a limit is charged, unless a home shows that it needs more."""
PEAK_WEIGHT = 5.0
"""The largest excess outweighs the sum by this much, which is more than losses in storage can trade."""

# The breakout's weights, which are prices of a kWh past a limit.
LEAST_WEIGHT = 0.2
"""In typical prices, on top of the limit's shadow price."""
WEIGHT_GROWTH = 2.0
CATCH_UP = 0.1
"""A passed limit also gains this part of the mean weight, or a light one would take every blow for long."""
SMALL_STEP = 0.05
"""As a part of a home's load: less than this is no move, and an excess of this size has its whole weight."""
WALLED = 0.7
"""The share of priced rounds in which heavy slots keep their room, which is exact for any kind of device."""
JITTER = 0.2
"""Homes see weights that differ by this part, or all would flee to the same slot."""
RESPONSES = 4
"""Rounds of best responses after the first polish, and pairs of them between later ones."""

# A network. A place's load is that of the homes in it, by their weights.
NETWORK_STIFFNESS = 5.0
"""Few of a place's homes can move in any slot, so its price must answer an excess more strongly."""
NETWORK_POLISHING_STIFFNESS = 3.0
"""A home is under many limits at once, and their stiffnesses add up."""
NETWORK_PULL = 0.1
"""As a part of a typical place's curvature. The whole of it holds replies back, and ends 0.2% dearer."""
NETWORK_NOISE = 0.2
"""Homes' prices differ by place already."""
NETWORK_WIDTH = 8
"""The fewest replies of one home in a mix. There are more limits for them to meet."""
NEARLY_REACHED = 0.04
"""A limit further away than this part of its place's load is left out of a mix, unless that passes it."""
TANGENT_MARGIN = 1e-3
"""What a plan leaves of a place's load for the error of an AC limit's tangent."""
HOLDING = (0.2, 1.0, 0.04)
"""A reply to hold is chosen under limits this much softer, since the next mix will make way for it. A small
fleet tries each: there one choice shows in the total."""
REPAIR_PRICES = (4.0, 8.0, 20.0, 100.0)
"""In typical prices, round by round: what is offered for shedding a kWh that no mix could."""
REPAIR_MARGIN = 0.2
"""The part of that which a repair leaves. Its steps are small, and what it sheds must go somewhere."""
CONSENSUS_STARTS, CONSENSUS_GROWTH, CONSENSUS_FIRMEST = (0.5, 8.0, 8.0), 1.25, 60.0
"""From a pull under which appliances still move, round by round, to one that holds nearly all of them."""
CONSENSUS_SHARE = 0.5
"""Where rounds are few, the pull grows faster, and is at its firmest after this share of those left."""
CONSENSUS_FIRM_ROUNDS = 12
"""What these rounds at the firmest pull do not mend takes an appliance's move, and so a fresh start."""
CONSENSUS_MARGIN = 0.25
"""As a part of a home's load, the furthest that a limit is drawn in. More would shut out good plans."""
CONSENSUS_LOSS = 1.2e-3
"""It seldom ends nearer to the mix than this part of the bill, so such a schedule does without it."""
OVER_RELAXATION = 1.3
"""ADMM takes each reply's move as this much longer, which saves rounds."""
BEARING = 0.1
"""A home with less weight on a limit is neither asked to mend it nor held back by it."""
MISS = 2e-3
"""A home misses its mix if matching it costs this part of its bill more than the mix does."""
DIVE_DEPTH = 8
"""About half of the homes that miss are new in each step, so this many leave none."""
ROUNDS_BETWEEN_DIVES = 3
EASING = 0.005
"""A limit that cannot be kept is moved out by this part more than a mix needs, for the homes' rounding."""

# Work in the aggregator.
CELLS_MIXED = 72_000
"""About how many replies times slots a mix is made from."""
LEAST_WIDTH, MOST_WIDTH = 5, 30
"""Replies of one home in a mix."""
IN_USE = 0.02
"""A reply with less weight in the last mix has no claim to a place in the next."""
PRECISION = (1e-5, 3e-4)
"""Of a mix in the relaxation, as a part of the bill. It follows the pull, between these ends.
Seven times the upper one saves little, and leaves a feeder's plan 0.3% dearer."""
FINAL_PRECISION = 1e-8
TIE_BREAK = 1e-4
"""Random costs that make the last mix a vertex, at which all but about one home a slot have one reply."""
CANDIDATES = 400
QUICK_SWAPS, THOROUGH_SWAPS = 60, 300
SWAP_CELLS = 6000
"""With more candidates times limits than this, a search makes fewer swaps in proportion."""
SEED = 0
"""Any would do. It is fixed so that a run can be replayed."""
