# Euronext Paris, shares.
name: XPAR
zone: Europe/Paris
known_years: 2007-2028
hours:
  - {trading: ["09:00-17:30"], auction: "17:30-17:36"}
holidays:
  - dates: [01-01, easter -2, easter +1, 05-01, 12-25, 12-26]
half_days:
  - {dates: [12-24, 12-31], close: "14:00"}
