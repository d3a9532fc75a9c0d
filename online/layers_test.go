package online_test

import (
	"go/build"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/sojourn/sojourn/"

// layers lists the packages under online from the bottom up. Each may import only from the layers below its own.
var layers = [][]string{
	{"signal", "internal/sealed", "internal/journal"},
	{"score", "display", "internal/settings", "internal/command", "internal/forecast", "internal/bars", "internal/feed"},
	{"internal/learn"},
	{"internal/rules"},
	{"internal/core"},
	{"."}, // the last that is pure
	{"internal/store", "broker", "internal/forecast/tune"},
	{"internal/partition", "client"},
	{"internal/reader", "internal/metrics", "internal/admin", "internal/watches"},
	{"internal/worker", "internal/query"},
	{"service", "connector", "notify", "export", "web"},
	{"testbed"},
}

func layerOf(dir string) int {
	return slices.IndexFunc(layers, func(layer []string) bool { return slices.Contains(layer, dir) })
}

func TestImportsPointOneWay(t *testing.T) {
	err := filepath.WalkDir(".", func(dir string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		pkg, _ := build.ImportDir(dir, 0) // a folder without Go files imports nothing
		own := layerOf(filepath.ToSlash(dir))
		if own < 0 && len(pkg.GoFiles) > 0 {
			t.Errorf("%s is in no layer", dir)
		}
		for _, imported := range pkg.Imports {
			if rest, inside := strings.CutPrefix(imported+"/", module+"online/"); inside {
				if other := path.Clean(rest); layerOf(other) >= own || (other == "." && strings.HasPrefix(dir, "internal")) {
					t.Errorf("%s imports %s, which is not below it", dir, other)
				}
			}
			if own <= layerOf(".") && (imported == "os" || imported == "net" || imported == "net/http" || strings.Contains(imported, "nats")) {
				t.Errorf("%s is pure, and imports %s", dir, imported)
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
