# Xetra, shares.
name: XETR
zone: Europe/Berlin
known_years: 2007-2028
hours:
  - {trading: ["09:00-17:30"], auction: "17:30-17:36"}
holidays:
  - dates: [01-01, easter -2, easter +1, 05-01, 12-24, 12-25, 12-26, 12-31]
  - {date: easter +50, from: 2015-01-01, until: 2021-12-31} # Whit Monday
  - {date: 10-03, from: 2014-01-01, until: 2021-12-31} # German Unity
  - dates: [2007-05-28, 2017-10-31] # Whit Monday; 500 years of the Reformation
half_days:
  # The year's last trading day.
  - {date: 12-30, close: "14:00", from: 2010-01-01}
  - {dates: [12-28, 12-29], weekdays: [fri], close: "14:00", from: 2010-01-01}
