package main

import (
	"fmt"
	"strings"
	"testing"
)

func TestASummaryOfManySymbolsSaysOfEachWhatAShortOneDoes(t *testing.T) {
	summary := func(from, to int) string {
		rows := []string{"symbol,time,price,size"}
		for i := from; i < to; i++ {
			for minute := range 1 + i%7 {
				rows = append(rows, fmt.Sprintf("S %03d,2010-03-01T09:%02d:00Z,10,1", i, minute))
			}
		}
		return output(t, "replay", writeFile(t, "many.csv", strings.Join(rows, "\n")+"\n"))
	}
	if got, want := summary(0, 120), summary(0, 60)+"\n"+summary(60, 120); got != want || strings.Count(got, "forecast") != 120 {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
