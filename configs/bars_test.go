package configs_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online"
)

// beside loads settings from a folder that also holds one more file.
func beside(t *testing.T, settings, name, text string) (*configs.Config, error) {
	path := write(t, settings)
	if err := os.WriteFile(filepath.Join(filepath.Dir(path), name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return configs.Load(configs.Sources{File: path})
}

func TestMarketsAndFieldsAsMappings(t *testing.T) {
	c, err := beside(t, "calendar: XNYS\nmarkets: {'*.T': tokyo.yaml, '*=X': 24x7, '*.*': XMIL}\nfields: {price: p}",
		"tokyo.yaml", "{name: TOKYO, zone: Asia/Tokyo, hours: [{trading: [09:00-11:30, 12:30-15:00]}]}")
	if err != nil {
		t.Fatal(err)
	}
	for symbol, want := range map[string]string{"7203.T": "TOKYO", "EURUSD=X": "24x7", "ENI.MI": "XMIL", "IBM": "XNYS"} {
		if got := c.Reader.Calendar(symbol).Name(); got != want {
			t.Errorf("%s has the calendar %s", symbol, got)
		}
	}
	if f := c.Reader.Fields; f.Price != "p" || f.Time != "time" || f != c.Settings.Fields {
		t.Errorf("got %+v", f)
	}
}

func TestTheActionsFile(t *testing.T) {
	c, err := beside(t, "actions: a.csv", "a.csv", "\uFEFFSymbol;Date;Split;Dividend\r\nB;2010-05-03;1-for-10;\r\n;;;\r\nA;2010-03-02;3:2;0,5\r\n")
	want := []online.Action{{Symbol: "A", Date: "2010-03-02", Split: 1.5, Dividend: 0.5}, {Symbol: "B", Date: "2010-05-03", Split: 0.1}}
	if err != nil || !slices.Equal(c.Settings.Actions, want) {
		t.Fatalf("got %v, %v", c, err)
	}
	if err := c.Adopt(online.DefaultSettings()); err == nil || !strings.Contains(err.Error(), "actions is a list of 2") {
		t.Errorf("against a service without them: %v", err)
	}
	for rows, want := range map[string]string{
		"A,02/03/2010,3": `line 2: "02/03/2010" is not a date`, "A,2010-03-02,3:0": "is not a split", "A,2010-03-02,": "neither",
		"A,2010-03-02,1,5": "4 cells", "A,2010-03-02,3\nA,2010-03-02,3": "line 3: it repeats",
	} {
		if _, err := beside(t, "actions: a.csv", "a.csv", "symbol,date,split\n"+rows); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", rows, err, want)
		}
	}
}

func TestBadReaderSettingsAreRefusedByName(t *testing.T) {
	for key, value := range map[string]string{
		"columns": "time,size", "price_scale": "-1", "date_order": "dd/mm", "decimal": ",", "time_format": "x", "stamp": "middle",
		"markets": "XMIL", "fields": "price=time",
	} {
		_, err := configs.Load(configs.Sources{Flags: map[string]string{key: value}})
		if err == nil || !strings.Contains(err.Error(), key+":") {
			t.Errorf("%s: %s: got %v", key, value, err)
		}
	}
}
