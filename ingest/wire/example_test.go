package wire_test

import (
	"fmt"
	"time"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
)

func ExampleJSONDecoder() {
	decoder := wire.JSONDecoder{Fields: wire.Fields{Time: "T", Price: "p", Size: "q"}, Zone: time.UTC}
	decoder.Decode([]byte(`[{"T":1709294400000,"p":"7.85","q":100}, {"T":1709294401000,"p":"n/a"}]`), func(t wire.JSONTick) {
		if t.Detail.Fault != 0 {
			fmt.Printf("%s: %s\n", t.Detail.Fault, t.Problem)
			return
		}
		fmt.Println(time.Unix(0, t.Tick.Time).UTC().Format(time.DateTime), t.Tick.Price, t.Tick.Size)
	})
	// Output:
	// 2024-03-01 12:00:00 7.85 100
	// bad_price: "p" is "n/a"; it must be a positive number
}

func ExampleAppendMessage() {
	ticks := ingest.Batch{Ticks: []ingest.Tick{{Time: 1709294400e9, Price: 7.85, Size: 100}, {Time: 1709294401e9, Price: 7.86, Size: 50}}}
	message := wire.AppendMessage(nil, wire.Header{Source: 1, End: true}, wire.AppendBlock(nil, ticks))

	var received ingest.Batch
	header, err := wire.DecodeMessage(&received, message)
	fmt.Println(header.End, received.Ticks, err)
	// Output: true [{1709294400000000000 7.85 100} {1709294401000000000 7.86 50}] <nil>
}
