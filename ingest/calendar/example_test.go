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
