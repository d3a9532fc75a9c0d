package archive_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/sojourn/sojourn/ingest"
	"github.com/sojourn/sojourn/ingest/wire"
	"github.com/sojourn/sojourn/replay/archive"
)

func ExampleOpen() {
	const file = "Titolo;Data;Ora;Prezzo\nENI;15/03/2010;09.00.45;17,31\nENI;15/03/2010;09.00.30;17,30\n"
	a, err := archive.Open(context.Background(), []string{"-"}, archive.Options{Stdin: strings.NewReader(file)})
	if err != nil {
		log.Fatal(err)
	}
	defer a.Close()
	var batch ingest.Batch
	err = a.Each(func(b archive.Block) error {
		if err := wire.DecodeBlock(&batch, b.Data); err != nil {
			return err
		}
		for _, t := range batch.Ticks {
			fmt.Println(b.Symbol, t.Price)
		}
		return nil
	})
	if err != nil {
		log.Print(err)
	}
	// Output:
	// ENI 17.3
	// ENI 17.31
}
