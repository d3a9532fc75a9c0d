# Currencies, from Sunday evening to Friday evening in New York. Dealers keep no
# common holidays, and the day's end at 17:00 is an ordinary minute.
name: FX
zone: America/New_York
continuous: true
dated_by: close
hours:
  - trading: ["17:00-17:00"]
