package calendar_test

import (
	"fmt"
	"time"

	"github.com/sojourn/sojourn/ingest/calendar"
)

func ExampleCalendar_After() {
	nyse := calendar.Named("NYSE")
	thanksgiving := time.Date(2024, time.November, 28, 12, 0, 0, 0, nyse.Zone())
	next := nyse.After(thanksgiving.UnixNano())
	fmt.Println(next.Bars(), "bars, until", time.Unix(0, next.Close()).In(nyse.Zone()).Format("Mon 2 Jan 15:04"))
	// Output: 210 bars, until Fri 29 Nov 13:00
}

func ExampleParse() {
	own, err := calendar.Parse([]byte(`
name: EXAMPLE
zone: Australia/Sydney
hours: [{trading: ["10:00-16:00"]}]
holidays: [{date: 01-26, observed: monday}]`))
	if err != nil {
		fmt.Println(err)
		return
	}
	saturday := time.Date(2025, time.January, 25, 0, 0, 0, 0, own.Zone())
	fmt.Println(time.Unix(0, own.After(saturday.UnixNano()).Open()).In(own.Zone()).Format("Mon 2 Jan 15:04"))
	// Output: Tue 28 Jan 10:00
}
