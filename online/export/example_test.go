package export_test

import (
	"io"
	"log"
	"os"

	"github.com/sojourn/sojourn/online/export"
)

func Example() {
	tables, err := export.Create(export.Request{Subject: "bars.>", Path: "-"}, os.Stdout)
	if err != nil {
		log.Fatal(err)
	}
	defer tables.Close()
	err = tables.Write([]byte(`{"v":1,"kind":"bar","symbol":"ENI.MI","time":"2010-03-01T08:01:00Z","seq":1,
		"open":7.85,"high":7.86,"low":7.85,"close":7.86,"volume":300,"trades":2}`))
	if err == nil {
		err = tables.Commit(io.Discard)
	}
	if err != nil {
		log.Print(err)
	}
	// Output:
	// v,kind,symbol,time,seq,open,high,low,close,volume,trades
	// 1,bar,ENI.MI,2010-03-01T08:01:00Z,1,7.85,7.86,7.85,7.86,300.0,2
}
