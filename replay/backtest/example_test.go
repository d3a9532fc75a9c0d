package backtest_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/replay/archive"
	"github.com/sojourn/sojourn/replay/backtest"
	"github.com/sojourn/sojourn/replay/synth"
)

// This scores the default model on eight synthetic days. [archive.Open] reads real ones.
func ExampleRun() {
	settings := online.DefaultSettings()
	trades, err := archive.Collect(func(add func(string, ingest.Batch) error) (err error) {
		market, day := synth.NewMarket(1, 1), settings.Calendar.After(1.3e18)
		for n := 0; n < 8 && err == nil; n, day = n+1, settings.Calendar.After(day.Close()) {
			err = market.Day(day, add)
		}
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	result, err := backtest.Run(context.Background(), trades, "SYN01", &settings, backtest.Options{Alone: true})
	if err != nil {
		log.Fatal(err)
	}
	model := result.Models[0]
	fmt.Printf("%s, scored on %d of %d days\n", model.Name, result.Days-result.Warmup, result.Days)
	fmt.Println("beats the base rate:", *model.Day.Skill > 0)
	_ = trades.Close()
	// Output:
	// adaptive, scored on 6 of 8 days
	// beats the base rate: true
}
