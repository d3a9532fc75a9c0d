package configs

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sojourn/sojourn/online"
)

func TestAdoptComparesContentsAndNotNames(t *testing.T) {
	const market = "name: OWN\nzone: UTC\nhours: [{trading: [\"09:00-"
	const rule = "alerts: [{name: quiet, measure: silence, above: "
	dir := t.TempDir()
	write := func(name, text string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	write("long.yaml", market+`17:00"]}]`)
	write("short.yaml", market+`12:00"]}]`)
	read := func(text string) *Config {
		c, err := Load(Sources{File: write("settings.yaml", text)})
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	for _, c := range []struct{ running, other, key string }{
		{"calendar: long.yaml", "calendar: short.yaml", "calendar"},
		{"markets: {A*: long.yaml}", "markets: {A*: short.yaml}", "markets"},
		{"{hours: 09:00-17:00, tz: UTC}", "{hours: 09:00-17:00, tz: Asia/Tokyo}", "hours"},
		{rule + "5m}]", rule + "6m}]", "alerts"},
		{"default_alerts: false", "default_alerts: true", "alerts"},
	} {
		var running online.Settings
		data, _ := json.Marshal(read(c.running).Settings)
		if err := json.Unmarshal(data, &running); err != nil {
			t.Fatal(err)
		}
		for _, same := range []string{c.running, "{}"} {
			if err := read(same).Adopt(running); err != nil {
				t.Errorf("%s under %s: %v", same, c.running, err)
			}
		}
		if err := read(c.other).Adopt(running); err == nil || !strings.HasPrefix(err.Error(), c.key) {
			t.Errorf("%s under %s: got %v", c.other, c.running, err)
		}
	}
}
