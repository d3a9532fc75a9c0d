package calendar

import (
	"bytes"
	"embed"
	"slices"
	"strings"
	"sync"
)

//go:embed data/*.yaml
var data embed.FS

var (
	names   = []string{"XMIL", "XNYS", "24x7", "XCME", "FX", "XNSE", "XLON", "XETR", "XPAR", "XSHG", "XTKS", "XHKG"}
	aliases = map[string]string{"NYSE": "XNYS", "XNAS": "XNYS", "NASDAQ": "XNYS"}

	// builtins has a parser for each name in upper case, which runs on first use.
	builtins = map[string]func() *Calendar{}
)

func init() {
	for _, name := range names {
		builtins[strings.ToUpper(name)] = sync.OnceValue(func() *Calendar {
			c, err := Parse(definition(name))
			if err != nil {
				panic(err)
			}
			return c
		})
	}
	for alias, name := range aliases {
		builtins[alias] = builtins[name]
	}
}

func definition(name string) []byte {
	text, err := data.ReadFile("data/" + name + ".yaml")
	if err != nil {
		panic(err)
	}
	return text
}

// releasedYears returns the known years of XMIL and XNYS, if text defines one of them.
// Their files cannot say so: a service hands its calendars to clients as text,
// and a client of the first release refuses a key that it does not know.
func releasedYears(text []byte) string {
	if bytes.Equal(text, definition("XMIL")) || bytes.Equal(text, definition("XNYS")) {
		return "2007-2028"
	}
	return ""
}

// Names returns the names of the built-in calendars, without their aliases. The first are XMIL, XNYS and 24x7.
func Names() []string { return slices.Clone(names) }

// Builtins returns a copy of each built-in calendar, in the order of [Names].
func Builtins() []*Calendar {
	all := make([]*Calendar, len(names))
	for i, name := range names {
		all[i] = Named(name)
	}
	return all
}

// Named returns the built-in calendar of that name, in any letter case, or nil.
// NYSE, XNAS and NASDAQ name XNYS. Each call returns a copy, which is safe to
// decode into; compare calendars by [Calendar.Identity], not by address.
func Named(name string) *Calendar {
	parse := builtins[strings.ToUpper(name)]
	if parse == nil {
		return nil
	}
	return new(*parse())
}

// OpenAt returns the names of the built-in calendars that trade at t. Those
// with shorter regular hours come first, since they are the closer guess.
func OpenAt(t int64) []string {
	open := slices.DeleteFunc(Builtins(), func(c *Calendar) bool {
		_, trades := c.After(t).Index(t)
		return !trades
	})
	slices.SortStableFunc(open, func(a, b *Calendar) int { return a.weeklyMinutes() - b.weeklyMinutes() })
	found := make([]string, len(open))
	for i, c := range open {
		found[i] = c.name
	}
	return found
}

// weeklyMinutes measures a regular week under the latest hours.
func (c *Calendar) weeklyMinutes() (minutes int) {
	for _, trades := range c.weekdays {
		for _, s := range c.hours[len(c.hours)-1].spans {
			if trades {
				minutes += s.end - s.start
			}
		}
	}
	return minutes
}
