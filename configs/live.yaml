# A live feed of New York trades on ticks.<SYMBOL>.
#
#   sojourn run --config configs/live.yaml

calendar: XNYS

# A bar closes this long after its minute ends. Raise it if the feed's ticks
# come out of order by more, and are refused as late.
grace: 2s

# Trades with these conditions do not set prices: odd lots, average prices and
# those reported out of sequence, in the codes of the consolidated tape.
exclude_conditions: [I, B, Z]

barriers: [+0.5%, -0.5%, +1%, -1%]
horizons: [15, 60]
every: 1m
refresh: 30m

# Rules beside the default ones; see docs/alerts.md.
alerts:
  - {name: spy_falling, symbols: SPY, measure: probability, barrier: -0.5%, horizon: 15, above: 40%}
  - {name: feed_silent, symbols: SPY, measure: silence, above: 1m}

# The embedded broker. Give `nats: URL` to use your own server instead.
listen: 127.0.0.1:4222
http: 127.0.0.1:8080

# Bars and signals are kept this long. The models are kept for ever.
signal_age: 7d
