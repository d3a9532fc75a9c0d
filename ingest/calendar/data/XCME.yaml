# CME Globex, equity index futures. A day opens on the evening before its date.
name: XCME
zone: America/Chicago
known_years: 2007-2028
dated_by: close
hours:
  - {trading: ["17:00-15:15", "15:30-16:30"]}
  - {from: 2012-11-19, trading: ["17:00-15:15", "15:30-16:15"]}
  - {from: 2015-09-21, trading: ["17:00-15:15", "15:30-16:00"]}
  - {from: 2021-06-28, trading: ["17:00-16:00"]}
holidays:
  - {date: 01-01, observed: monday}
  - date: easter -2
  - {date: 12-25, observed: nearest}
half_days:
  # The stock market's other holidays are mornings here.
  - {dates: [third mon jan, third mon feb], close: "10:30", until: 2014-12-31}
  - {dates: [last mon may, 07-04, first mon sep, fourth thu nov], observed: nearest, close: "10:30", until: 2013-12-31}
  - {dates: [third mon jan, third mon feb, last mon may, 07-04, first mon sep, fourth thu nov], observed: nearest, close: "12:00"}
  - {date: 06-19, observed: nearest, close: "12:00", from: 2022-01-01}
  - {dates: [07-03, fourth thu nov +1, 12-24], close: "12:15"}
  # Days on which the stock market closed at short notice: three of mourning, and Hurricane Sandy.
  - {dates: [2007-01-02, 2012-10-29, 2012-10-30], close: "08:15"}
  - {dates: [2018-12-05, 2025-01-09], close: "08:30"}
  - {weekdays: [fri], close: "15:15", until: 2012-11-16}
extra_days:
  # Good Fridays with an employment report.
  - {dates: [2007-04-06, 2010-04-02, 2012-04-06, 2015-04-03, 2021-04-02, 2023-04-07, 2026-04-03], trading: ["17:00-08:15"]}
