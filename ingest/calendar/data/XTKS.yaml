# Tokyo Stock Exchange, shares. The closing trades are stamped on the closing minute.
name: XTKS
zone: Asia/Tokyo
known_years: 2007-2027
hours:
  - {trading: ["09:00-11:00", "12:30-15:00"], auction: "15:00-15:01"}
  - {from: 2011-11-21, trading: ["09:00-11:30", "12:30-15:00"], auction: "15:00-15:01"}
  - {from: 2024-11-05, trading: ["09:00-11:30", "12:30-15:30"], auction: "15:30-15:31"}
holidays:
  - dates: [01-01, 01-02, 01-03, second mon jan, 05-03, 05-04, 05-05, third mon jul, third mon sep, second mon oct, 12-31]
  - {dates: [02-11, 04-29, 11-03, 11-23], observed: monday}
  - {date: 05-06, weekdays: [mon, tue, wed]} # for the Sunday in Golden Week
  - {date: 08-11, observed: monday, from: 2016-01-01}
  # The Emperor's birthday, and the enthronement.
  - {date: 12-23, observed: monday, until: 2018-12-31}
  - {date: 02-23, observed: monday, from: 2020-01-01}
  - dates: [2019-04-30..2019-05-02, 2019-10-22]
  # The equinoxes as observed on weekdays, and a day that lies between two holidays.
  - dates: [2007-03-21, 2008-03-20, 2009-03-20, 2010-03-22, 2011-03-21, 2012-03-20, 2013-03-20, 2014-03-21, 2016-03-21,
            2017-03-20, 2018-03-21, 2019-03-21, 2020-03-20, 2022-03-21, 2023-03-21, 2024-03-20, 2025-03-20, 2026-03-20,
            2027-03-22]
  - dates: [2007-09-24, 2008-09-23, 2009-09-22, 2009-09-23, 2010-09-23, 2011-09-23, 2013-09-23, 2014-09-23, 2015-09-22,
            2015-09-23, 2016-09-22, 2018-09-24, 2019-09-23, 2020-09-22, 2021-09-23, 2022-09-23, 2024-09-23, 2025-09-23,
            2026-09-22, 2026-09-23, 2027-09-23]
  # Moved for the Olympic Games.
  - dates: [2020-07-23, 2020-07-24, 2020-08-10, 2021-07-22, 2021-07-23, 2021-08-09]
  - date: 2020-10-01 # the trading system failed
half_days:
  # The first and last days of the year were mornings.
  - {dates: [2007-01-04, 2007-12-28, 2008-01-04, 2008-12-30, 2009-01-05], close: "11:00"}
extra_days:
  # The usual dates of the holidays that were moved for the Olympic Games.
  - dates: [2020-07-20, 2020-08-11, 2020-10-12, 2021-07-19, 2021-08-11, 2021-10-11]
