"""Prints quantlib.txt: the weekdays that QuantLib takes for holidays. Needs Debian's quantlib-python."""
import QuantLib as ql

# Each with the last year that QuantLib 1.29 lists in full. Paris keeps the holidays of TARGET.
CALENDARS = [
    ("XMIL", ql.Italy(ql.Italy.Exchange), 2028),
    ("XNYS", ql.UnitedStates(ql.UnitedStates.NYSE), 2028),
    ("XLON", ql.UnitedKingdom(ql.UnitedKingdom.Exchange), 2028),
    ("XETR", ql.Germany(ql.Germany.Xetra), 2028),
    ("XPAR", ql.TARGET(), 2028),
    ("XTKS", ql.Japan(), 2027),
    ("XSHG", ql.China(ql.China.SSE), 2022),
    ("XHKG", ql.HongKong(), 2020),
    ("XNSE", ql.India(), 2014),
]

for name, calendar, last in CALENDARS:
    for year in range(2007, last + 1):
        days = calendar.holidayList(ql.Date(1, 1, year), ql.Date(31, 12, year))
        print(name, year, *(day.ISO()[5:] for day in days))
