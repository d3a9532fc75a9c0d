package query_test

import (
	"context"
	"fmt"
	"log"

	"github.com/sojourn/sojourn/model/query"
)

// The price rises or falls by 1% each minute, for one minute or two. It has just begun to rise.
func Example() {
	file, err := query.Parse([]byte(`{
		"model": {"states": [-1, 1], "unit": 0.01, "steps": [-1, 1], "kernel": [[[], [0.5, 0.5]], [[0.5, 0.5], []]]},
		"queries": [{"ask": "fpt", "state": 1, "rho": 1.01, "horizon": 4}, {"ask": "stationary"}]}`))
	if err != nil {
		log.Fatal(err)
	}
	answers, err := file.Answers(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s\n%s\n", answers[0], answers[1])
	// Output:
	// [0.5,0.5,0.625,0.625]
	// {"share":[0.5,0.5],"sojourn":[1.5,1.5],"recurrence":[3,3]}
}
