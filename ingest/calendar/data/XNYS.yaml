# New York Stock Exchange, from 2007. There is no auction bar: without condition
# codes, the closing print cannot be told from later trades.
name: XNYS
zone: America/New_York
hours:
  - trading: ["09:30-16:00"]
holidays:
  - {date: 01-01, observed: monday}
  - date: third mon jan
  - date: third mon feb
  - date: easter -2
  - date: last mon may
  - {date: 06-19, observed: nearest, from: 2022-01-01}
  - {date: 07-04, observed: nearest}
  - date: first mon sep
  - date: fourth thu nov
  - {date: 12-25, observed: nearest}
  - date: 2007-01-02 # mourning for Gerald Ford
  - date: 2012-10-29 # Hurricane Sandy
  - date: 2012-10-30
  - date: 2018-12-05 # mourning for George H. W. Bush
  - date: 2025-01-09 # mourning for Jimmy Carter
half_days:
  - {date: 07-03, close: "13:00"}
  - {date: fourth thu nov +1, close: "13:00"}
  - {date: 12-24, close: "13:00"}
