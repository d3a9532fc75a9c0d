package synth_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/sojourn/sojourn/ingest/calendar"
	"github.com/sojourn/sojourn/replay/synth"
)

// Write one day of a synthetic New York stock as CSV.
func ExampleMarket_WriteCSV() {
	size := synth.Size{Symbols: 1, Days: 1, From: "2024-03-01"}
	sessions, err := size.Sessions(calendar.Named("XNYS"))
	if err != nil {
		log.Fatal(err)
	}
	var csv strings.Builder
	if _, err := synth.NewMarket(size.Symbols, 1).WriteCSV(context.Background(), &csv, sessions); err != nil {
		log.Fatal(err)
	}
	lines := strings.SplitN(csv.String(), "\n", 3)
	fmt.Println(lines[0])
	fmt.Println(lines[1])
	// Output:
	// symbol,time,price,size
	// SYN01,2024-03-01T14:30:23.130Z,3.3510,25000
}
