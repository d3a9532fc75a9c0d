package configs_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sojourn/sojourn/configs"
	"github.com/sojourn/sojourn/online"
)

// checkLoad requires that settings are refused, or else reach a replay from a service unchanged.
func checkLoad(t *testing.T, from configs.Sources) {
	c, err := configs.Load(from)
	if err != nil {
		return
	}
	_, _ = c.Receivers()
	stored, err := json.Marshal(c.Settings)
	if err != nil {
		t.Fatalf("accepted settings cannot be stored: %v", err)
	}
	running := online.DefaultSettings()
	if err := json.Unmarshal(stored, &running); err != nil {
		t.Fatalf("stored settings cannot be read: %v", err)
	}
	if err := c.Adopt(running); err != nil {
		t.Fatalf("settings differ from themselves: %v", err)
	}
}

// leavesFolder reports whether text could name a file outside the test's folder, such as a device.
func leavesFolder(text string) bool {
	for _, start := range []string{" /", "=/", ",/", "[/", "\t/", "\n/", "'/", `"/`, "..", `\`} {
		if strings.Contains(" "+text, start) {
			return true
		}
	}
	return false
}

func FuzzFile(f *testing.F) {
	for _, example := range []string{"live.yaml", "milan-2007-2010.yaml", "deploy/worker.yaml"} {
		text, err := os.ReadFile(example)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text))
	}
	f.Add("markets: {'*.L': XLON}\nfields: {time: T, price: 'data[0].p'}\nhours: 17:00-16:00\ntz: UTC\ntick_bytes: 4GiB")
	f.Add("alerts: [&a {name: a, measure: gaps, above: 1, clear: 0}, *a]\nnotify: [{kind: ntfy, url: 'http://127.0.0.1:1/t'}]")
	path := filepath.Join(f.TempDir(), "settings.yaml")
	f.Fuzz(func(t *testing.T, text string) {
		if leavesFolder(text) {
			return
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		checkLoad(t, configs.Sources{File: path})
	})
}

func FuzzFlag(f *testing.F) {
	settings := configs.Settings()
	for i, s := range settings {
		for _, text := range []string{s.Default, "NaN", "-1", "1e400", "a=b,c", "\xff"} {
			f.Add(uint8(i), text)
		}
	}
	f.Fuzz(func(t *testing.T, i uint8, text string) {
		if !leavesFolder(text) {
			checkLoad(t, configs.Sources{Flags: map[string]string{settings[int(i)%len(settings)].Key: text}})
		}
	})
}
