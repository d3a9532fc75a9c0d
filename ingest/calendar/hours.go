package calendar

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type hoursSpec struct {
	From    string   `yaml:"from"`
	Trading []string `yaml:"trading"`
	Auction string   `yaml:"auction"`
}

// hours are a day's spans, in minutes from the midnight before the open.
type hours struct {
	from  int
	spans []localSpan
	// overnight says that the day closes on the date after that midnight's.
	overnight bool
}

type localSpan struct {
	start, end int
	auction    bool
}

func (h hours) open() int  { return h.spans[0].start }
func (h hours) close() int { return h.spans[len(h.spans)-1].end }

func parseHours(spec hoursSpec) (hours, error) {
	from, err := parseDate(spec.From, math.MinInt32)
	if err != nil {
		return hours{}, err
	}
	if len(spec.Trading) == 0 {
		return hours{}, errors.New("trading needs at least one span such as 09:00-17:30")
	}
	h := hours{from: from}
	texts := slices.Clone(spec.Trading)
	if spec.Auction != "" {
		texts = append(texts, spec.Auction)
	}
	previous := 0
	for i, text := range texts {
		startText, endText, _ := strings.Cut(text, "-")
		start, startErr := parseClock(startText)
		end, endErr := parseClock(endText)
		if startErr != nil || endErr != nil {
			return hours{}, fmt.Errorf("%q is not a span such as 09:00-17:30", text)
		}
		// A clock time that runs backwards lies past midnight.
		for start < previous {
			start += minutesPerDay
		}
		for end <= start {
			end += minutesPerDay
		}
		h.spans = append(h.spans, localSpan{start, end, i == len(spec.Trading)})
		previous = end
	}
	if h.close()-h.open() > minutesPerDay {
		return hours{}, fmt.Errorf("%s overlap or last more than 24 hours", strings.Join(texts, ", "))
	}
	h.overnight = h.close() > minutesPerDay
	return h, nil
}

var clockPattern = regexp.MustCompile(`^(\d\d?):([0-5]\d)$`)

func parseClock(text string) (int, error) {
	if m := clockPattern.FindStringSubmatch(strings.TrimSpace(text)); m != nil {
		if minutes := 60*digits(m[1]) + digits(m[2]); minutes <= minutesPerDay {
			return minutes, nil
		}
	}
	return 0, fmt.Errorf("%q is not a time of day such as 13:00", text)
}

// digits converts text that a pattern has matched as a short integer; empty text is 0.
func digits(text string) int {
	n, _ := strconv.Atoi(text)
	return n
}

// closingAt ends trading early. An auction keeps its length and follows at once.
func (h hours) closingAt(clock int) hours {
	for clock <= h.open() {
		clock += minutesPerDay
	}
	var cut hours
	for _, s := range h.spans {
		switch {
		case s.auction:
			end := cut.spans[len(cut.spans)-1].end
			cut.spans = append(cut.spans, localSpan{end, end + s.end - s.start, true})
		case s.start < clock:
			cut.spans = append(cut.spans, localSpan{s.start, min(s.end, clock), false})
		}
	}
	return cut
}

// openingAt starts trading late. If that leaves no trading, there is no auction either.
func (h hours) openingAt(clock int) hours {
	if clock < h.open() {
		clock += minutesPerDay
	}
	var cut hours
	for _, s := range h.spans {
		if s.end > clock && (!s.auction || len(cut.spans) > 0) {
			cut.spans = append(cut.spans, localSpan{max(s.start, clock), s.end, s.auction})
		}
	}
	return cut
}
