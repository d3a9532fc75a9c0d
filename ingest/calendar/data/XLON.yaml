# London Stock Exchange, shares.
name: XLON
zone: Europe/London
known_years: 2007-2028
hours:
  - {trading: ["08:00-16:30"], auction: "16:30-16:36"}
holidays:
  - dates: [01-01, easter -2, easter +1, first mon may, last mon may, last mon aug, 12-25, 12-26]
  # In place of those that fall on a weekend.
  - {dates: [01-02, 01-03], weekdays: [mon]}
  - {dates: [12-27, 12-28], weekdays: [mon, tue]}
  # Royal occasions, and the 75th VE Day.
  - dates: [2011-04-29, 2012-06-04, 2012-06-05, 2020-05-08, 2022-06-02, 2022-06-03, 2022-09-19, 2023-05-08]
half_days:
  - {dates: [12-24, 12-31], close: "12:30"}
  - {dates: [12-22, 12-23, 12-29, 12-30], weekdays: [fri], close: "12:30"}
extra_days:
  # Bank holidays that were moved to one of the dates above.
  - dates: [2012-05-28, 2020-05-04, 2022-05-30]
