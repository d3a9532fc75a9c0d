# A live feed of New York trades on ticks.<SYMBOL>.
#
#   sojourn run --config configs/live.yaml
#
# With no feed of your own, add --source alpaca:SPY,AAPL; see docs/sources.md.

calendar: XNYS

# A bar closes this long after its minute ends. Raise it if the feed's ticks
# come out of order by more, and are refused as late.
grace: 2s

# The sale conditions that do not set the last price on the US tapes (CTS for
# tapes A and B, UTP for tape C). A source for Alpaca needs no such list.
exclude_conditions:
  - I # odd lot
  - W # average price, on tape C
  - B # average price, on tapes A and B. On tape C it is a bunched trade, which
      # does set the price: take it out if all your symbols are listed on Nasdaq
  - C # cash sale
  - N # next-day settlement
  - R # seller's option
  - H # price variation
  - V # contingent
  - 7 # qualified contingent
  - 4 # derivatively priced
  - P # prior reference price
  - Z # sold out of sequence
  - G # bunched and sold out of sequence
  - U # extended hours, sold out of sequence
  - Q # a market center's official open
  - M # a market center's official close
  - 9 # corrected consolidated close, which is a report and not a trade
# T, an extended-hours trade, is left to the calendar.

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
