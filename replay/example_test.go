package replay_test

import (
	"context"
	"io"
	"log"
	"os"
	"strings"

	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/replay"
	"github.com/sojourn/sojourn/replay/archive"
)

func ExampleWriteBars() {
	const file = "time,price,size\n2010-03-15 09:00:30,17.30,100\n2010-03-15 09:00:45,17.31,200\n"
	ctx, settings := context.Background(), online.DefaultSettings()
	a, err := archive.Open(ctx, []string{"-"}, archive.Options{Stdin: strings.NewReader(file), Symbol: "ENI"})
	if err != nil {
		log.Fatal(err)
	}
	defer a.Close()
	if err := replay.WriteBars(ctx, os.Stdout, io.Discard, a, &settings); err != nil {
		log.Print(err)
	}
	// Output:
	// symbol,end,open,high,low,close,volume,trades
	// ENI,2010-03-15T08:01:00Z,17.3,17.31,17.3,17.31,300,2
}
