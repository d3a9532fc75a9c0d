package ingest_test

import (
	"fmt"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/calendar"
)

type printer struct{}

func (printer) Bar(b ingest.Bar) {
	fmt.Println("bar to", time.Unix(0, b.End).UTC().Format("15:04"), b.Open, b.High, b.Low, b.Close, b.Volume)
}

func (printer) Refuse(t ingest.Tick, reason ingest.Reason) { fmt.Println("refused", t.Price, reason) }

func ExampleBuilder() {
	builder := ingest.NewBuilder(ingest.Options{Calendar: calendar.Named("24x7"), Grace: 2 * time.Second}, printer{})
	start := time.Date(2024, time.March, 1, 12, 0, 0, 0, time.UTC)
	var batch ingest.Batch
	for i, price := range []float64{7.85, 7.86, 0, 7.84, 7.85} {
		at := start.Add(time.Duration(i) * 20 * time.Second)
		batch.Append(ingest.Tick{Time: at.UnixNano(), Price: price, Size: 100}, ingest.Detail{})
	}
	builder.Add(batch, ingest.MaxTime)
	builder.Finish()
	// Output:
	// refused 0 bad_price
	// bar to 12:01 7.85 7.86 7.85 7.86 200
	// bar to 12:02 7.84 7.85 7.84 7.85 200
}
