# The paper's study: Borsa Italiana from 2007 to 2010.
#
#   sojourn replay --config configs/milan-2007-2010.yaml ARCHIVE...

# XMIL knows the period's holidays, its closing auction, and that trading began
# at 09:05 until 28 September 2009.
calendar: XMIL

# The paper's own model, on five states from -2 to +2.
model: paper
z_min: 2
z_max: 2

# The width of a state is fixed for each symbol from its first 300 returns.
# Give a log return to use one width for all.
# delta: 0.0005

# The paper's barrier and its mirror image, up to a full day of 507 returns.
barriers: [+0.5%, -0.5%]
horizons: [15, 60, 507]

# A backfill publishes once a day, so there is no need to solve more often.
refresh: day
