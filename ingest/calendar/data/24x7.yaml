# A market that never closes. Days are UTC days, and midnight is an ordinary minute.
name: 24x7
zone: UTC
weekdays: [mon, tue, wed, thu, fri, sat, sun]
continuous: true
hours:
  - trading: ["00:00-24:00"]
