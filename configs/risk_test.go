package configs_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online"
	"github.com/sojourn/sojourn/online/signal"
)

func TestTheEventsFileAsPeopleWriteIt(t *testing.T) {
	want := []online.Event{
		{Symbol: "GS", Time: time.Date(2019, time.January, 16, 14, 29, 0, 0, time.UTC), Kind: "earnings"},
		{Symbol: "*", Time: time.Date(2019, time.January, 30, 19, 0, 0, 0, time.UTC), Kind: "fomc"},
		{Symbol: "AMD", Time: time.Date(2019, time.July, 3, 17, 0, 0, 0, time.UTC), Kind: "Investor day"}, // a half day
	}
	for name, text := range map[string]string{
		"plain":     "symbol,time,kind\nAMD,2019-07-03 after close,Investor day\nGS,2019-01-16 before open,earnings\n*,2019-01-30 14:00,fomc\n*,1548874800,FOMC\n",
		"no header": "GS,2019-01-16 BMO,earnings\n*,2019-01-30T19:00:00Z,fomc\nAMD,2019-07-03 (AMC),Investor day",
		"two columns": "\uFEFFTicker;Date;Time;Event\r\nGS;16/01/2019;Before Market Open;Earnings\r\n*;30/01/2019;2:00 PM;FOMC\r\n" +
			"AMD;03/07/2019;after the close;Investor day\r\n",
		"timing": "type\tsymbol\tdate\twhen\nearnings\tGS\t2019-01-16 00:00:00\tpre-market\nfomc\t*\t2019-01-30 14:00\t\nInvestor day\tAMD\t2019-07-03\tafter hours\n",
	} {
		if c, err := beside(t, "calendar: XNYS\nevents: e.csv", "e.csv", text); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !slices.Equal(c.Settings.Events, want) {
			t.Errorf("%s: got %v", name, c.Settings.Events)
		}
	}
	for row, want := range map[string]string{
		"GS,2019-01-16,earnings": "line 2: 2019-01-16 has no time of day", "GS,soon,earnings": "line 2", "GS,2019-01-16 07:30,": "not a kind",
		",2019-01-16 07:30,earnings": "* stands for", "BTC,2019-01-16 after close,fork": "no open and no close",
	} {
		_, err := beside(t, "calendar: XNYS\nmarkets: {BTC: 24x7}\nevents: e.csv", "e.csv", "symbol,time,kind\n"+row)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "e.csv") {
			t.Errorf("%s: got %v, want %q", row, err, want)
		}
	}
}

func TestChancesAndBrackets(t *testing.T) {
	c, err := configs.Load(configs.Sources{File: write(t, "chances: [1%, 0.05]\nbrackets: [1.02/0.99, -1%/+3%]")})
	if err != nil {
		t.Fatal(err)
	}
	if s := c.Settings; !slices.Equal(s.Chances, []float64{0.01, 0.05}) || !slices.Equal(s.Brackets, []signal.Bracket{{Up: 1.02, Down: 0.99}, {Up: 1.03, Down: 0.99}}) {
		t.Errorf("got %v and %v", s.Chances, s.Brackets)
	}
	for _, text := range []string{"chances: 5", "chances: often", "brackets: 1.02", "brackets: 1.02/1.01"} {
		if _, err := configs.Load(configs.Sources{File: write(t, text)}); err == nil || !strings.Contains(err.Error(), text[:7]) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}
