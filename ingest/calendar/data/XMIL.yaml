# Borsa Italiana, shares.
name: XMIL
zone: Europe/Rome
hours:
  - {trading: ["09:05-17:25"], auction: "17:25-17:35"}
  # The exchange's notice gives 29 September; this is the date in D'Amico and Petroni.
  - {from: 2009-09-28, trading: ["09:00-17:25"], auction: "17:25-17:35"}
  - {from: 2015-11-23, trading: ["09:00-17:30"], auction: "17:30-17:42"}
holidays:
  - date: 01-01
  - date: easter -2
  - date: easter +1
  - date: 05-01
  - date: 08-15
  - date: 12-24
  - date: 12-25
  - date: 12-26
  - date: 12-31
